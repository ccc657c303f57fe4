"""Coverage-guided fuzzing of our own parsers. See docs/results/operations.md."""
