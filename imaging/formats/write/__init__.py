"""Writers of pictures, loops and video."""
