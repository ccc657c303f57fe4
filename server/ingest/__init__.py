"""Turning uploaded files into packs, in a child process with limits on its time and memory."""
