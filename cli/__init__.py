"""The `skydrip` command."""
