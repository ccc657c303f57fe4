"""The child process in which a native library can crash, hang or use up memory without harm.

It is no sandbox. Libraries such as pebble do not serve here, since they unpickle a child's replies.
"""
