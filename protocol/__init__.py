"""The messages, and the state machines of both ends. Nothing here does I/O or reads a clock."""
