"""The window in front of a class: lessons, and sites placed by hand."""
