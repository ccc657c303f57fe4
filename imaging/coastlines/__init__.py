"""Coastlines, simplified and packed for the part of a picture that is on screen."""
