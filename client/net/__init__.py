"""Connections to a server: addresses, tokens, transports and retries."""
