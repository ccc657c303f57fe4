"""The gateway of `skydrip view`, which serves the viewer from the user's own machine."""
