"""The window in front of a class: sites placed by hand, and presentation mode."""
