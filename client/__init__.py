"""The Python client and its cache."""
