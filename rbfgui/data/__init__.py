"""Data sets: reading, cleaning and samples."""
