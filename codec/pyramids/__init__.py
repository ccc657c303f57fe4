"""Laplacian pyramids, and the filters that derive and magnify a picture on them."""
