"""Arrays to packets and back."""
