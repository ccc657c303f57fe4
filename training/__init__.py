"""Trains the codec's four networks. Run `make train`."""
