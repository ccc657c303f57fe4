"""From an uploaded file to packs, in a child process with limits on its time and memory."""
