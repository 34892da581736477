"""The one error that loaders raise for a bad file."""

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from picard_errors import UserError

# What a mistake in code raises. Ours propagate, and are never blamed on the file.
FAULTS = (
    *(TypeError, AttributeError, NameError, LookupError),
    *(ArithmeticError, AssertionError, ImportError),
)


class DataError(UserError):
    """A file or a table cannot be used. The message names it, the cause and the remedy.

    It is a `ValueError`. A fault in Picard Lab itself is never reported as one.

    Examples
    --------
    >>> from data_loaders import DataError, load
    >>> try:
    ...     load("absent.edf")
    ... except DataError as error:
    ...     print(error)
    absent.edf was not found. Check its name and folder.
    """


@contextmanager
def as_data_error(message: Callable[[str], str]) -> Iterator[None]:
    """Around the reading of a file. `message` is given the cause."""
    try:
        yield
    except (DataError, MemoryError, *FAULTS):
        raise
    except Exception as error:
        raise DataError(message(cause_of(error))) from error


@contextmanager
def foreign_code() -> Iterator[None]:
    """Around a library's reader, for which a damaged file raises every type there is."""
    try:
        yield
    except FAULTS as error:
        raise ValueError("The library cannot read this file.") from error


def cause_of(error: Exception) -> str:
    """To stand in brackets in a sentence. A library's own words speak of its code, so not those."""
    if isinstance(error, OSError) and error.errno and error.errno != errno.EINVAL:
        return os.strerror(error.errno).lower()  # EINVAL is a seek to where a damaged file points
    if isinstance(error, EOFError):
        return "it ends too early"
    if isinstance(error, UnicodeError):
        return "its text is in an unexpected encoding"
    return "its content is not as the format requires"
