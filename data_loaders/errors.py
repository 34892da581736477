"""The one error that loaders raise for a bad file."""

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from traceback import walk_tb

from picard_errors import UserError


class DataError(UserError):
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
    """To stand in brackets in a sentence. A library's own words speak of its code, so not those."""
    if isinstance(error, OSError) and error.errno and error.errno != errno.EINVAL:
        return os.strerror(error.errno).lower()  # EINVAL is a seek to where a damaged file points
    if isinstance(error, EOFError):
        return "it ends too early"
    if isinstance(error, UnicodeError):
        return "its text is in an unexpected encoding"
    return "its content is not as the format requires"


def is_explained(error: Exception) -> bool:
    """Whether it is a refusal of ours, as of an option, and not a library's."""
    *_, (frame, _) = walk_tb(error.__traceback__)
    package = frame.f_globals["__name__"].partition(".")[0]
    return isinstance(error, ValueError) and package in ("data_loaders", "signal_rank")
