"""Messages and state machines, with no I/O and no clock of their own."""
