"""The REST routes and the streams, with one module for each subject."""
