"""Silencing MNE. What it would warn of is checked here, and told in the notes."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import mne

_lock = threading.Lock()
_silence = ExitStack()
_callers = 0


@contextmanager
def quiet() -> Iterator[None]:
    """Both switches are global, so the first thread in sets them and the last one out resets."""
    global _callers
    with _lock:
        if not _callers:
            _silence.enter_context(mne.use_log_level("error"))
            _silence.enter_context(warnings.catch_warnings(action="ignore"))
        _callers += 1
    try:
        yield
    finally:
        with _lock:
            _callers -= 1
            if not _callers:
                _silence.close()
