"""Uploads that wait their turn, on this server or for a worker."""
