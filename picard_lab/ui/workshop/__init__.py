"""One laptop that serves a class."""
