"""The encoder's choices for one request. Decoders are told the results, so these may change."""
