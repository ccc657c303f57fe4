"""The HTTP and WebSocket server, with its catalog and its store. Start at `app.py`."""
