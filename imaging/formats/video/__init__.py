"""The reader of video files."""
