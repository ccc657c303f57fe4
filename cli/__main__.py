"""`python -m skydrip.cli`, for where the `skydrip` script is not on the path."""

from .main import main

main()
