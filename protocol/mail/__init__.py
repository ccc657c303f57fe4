"""Requests and answers that travel by e-mail."""
