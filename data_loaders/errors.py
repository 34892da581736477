"""The one error that loaders raise for a bad file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


class DataError(ValueError):
    """A file cannot be used. The message names it, the cause and the remedy."""


@contextmanager
def as_data_error(message: Callable[[str], str]) -> Iterator[None]:
    """Libraries raise every type there is for a damaged file. `message` is given the cause."""
    try:
        yield
    except (DataError, MemoryError):
        raise
    except Exception as error:
        raise DataError(message(cause_of(error))) from error


def cause_of(error: Exception) -> str:
    """Short enough to stand in brackets in a sentence."""
    first_line = str(error).strip().partition("\n")[0]
    return first_line[:200].rstrip(".") or "its content is inconsistent"
