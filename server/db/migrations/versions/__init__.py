"""One module for each revision. There are no downgrades."""
