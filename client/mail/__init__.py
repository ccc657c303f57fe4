"""Making requests for mail, and taking their answers into the cache."""
