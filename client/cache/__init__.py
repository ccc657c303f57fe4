"""What the client keeps on disk: a journal of packets for each picture, and an index of names."""
