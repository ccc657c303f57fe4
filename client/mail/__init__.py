"""Makes requests by mail, and takes their answers into the cache."""
