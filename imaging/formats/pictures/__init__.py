"""Readers of ordinary pictures and animations, and of GeoTIFF and world files."""
