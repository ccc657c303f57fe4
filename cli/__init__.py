"""The `skydrip` command.

`main.py` lists the subcommands, which lie in a module for each subject.
"""
