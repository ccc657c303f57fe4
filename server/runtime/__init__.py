"""What runs beside the requests: the encoder's threads, periodic tasks and metrics."""
