"""Feeds, which are sources that the server checks by itself to keep its pictures current."""
