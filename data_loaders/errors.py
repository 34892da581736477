"""The one error that loaders raise for a bad file."""


class DataError(ValueError):
    """A file cannot be used. The message names it, the cause and the remedy."""
