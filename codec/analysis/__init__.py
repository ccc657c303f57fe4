"""The public `derive` and `magnify`."""
