"""Coverage-guided fuzzing of our own parsers. See docs/reference/operations.md."""
