"""From the bits that a client holds to samples."""
