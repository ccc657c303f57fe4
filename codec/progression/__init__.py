"""The order in which a picture's bits are sent, and which of them a client holds."""
