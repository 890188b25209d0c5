"""The fitting methods. Every module here but `base` is one method and defines `METHOD`."""
