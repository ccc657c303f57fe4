"""What all routes share: access, limits, request bodies and the viewer's files."""
