"""A simulated slow link."""
