"""Fetching a view: what to ask for next, and how far it has come."""
