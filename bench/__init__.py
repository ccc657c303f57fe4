"""Measures Skydrip beside OpenJPEG, in one run. Run `make bench`."""
