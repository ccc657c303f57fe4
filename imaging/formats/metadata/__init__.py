"""What several formats state alike: times, calibration, fills and places on a map."""
