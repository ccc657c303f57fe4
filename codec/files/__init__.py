"""`.drip` files, of stills and of clips."""
