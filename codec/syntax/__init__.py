"""A picture's header, and the things that it describes: geometry, values, transform and motion."""
