"""Coded pictures as packs, in a folder or an S3 bucket."""
