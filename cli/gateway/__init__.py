"""The viewer served from the user's own machine, for `skydrip view`."""
