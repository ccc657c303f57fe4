"""What a user prefers to see first, and the priority that a decoder is told in its place."""
