"""The readers of ordinary pictures and animations, and of GeoTIFF."""
