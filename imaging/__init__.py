"""Rasters and what they mean: picture files, display and maps. Nothing here needs the codec."""
