"""Coverage-guided fuzzing of our own parsers. See docs/operations.md."""
