"""One picture through every codec at one size, for `skydrip compare`. Start at `trials.py`."""
