"""The HTTP and WebSocket server, its catalog and its store."""
