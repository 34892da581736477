"""Packages that only one feature needs. Picard Lab runs without them, and says what to do."""

import sys
from importlib import import_module

from data_loaders.errors import DataError


def lack_of(package: str) -> str | None:
    """The end of a sentence that begins "... needs", and the remedy. None if the package works."""
    try:
        import_module(package)
    except (ImportError, OSError) as error:  # OSError is from a library that it loads
        if isinstance(error, ModuleNotFoundError):
            return (
                f"{package}, which is not installed. Run `pip install {package}` in Picard Lab's "
                f"environment. If pip finds none, it is not made for Python 3.{sys.version_info[1]}"
                " on this computer: install Picard Lab with an older Python."
            )
        also = ", and install Microsoft's Visual C++ Redistributable" * (sys.platform == "win32")
        return (
            f"{package}, which is installed but does not load. Run `pip install --force-reinstall "
            f"--no-deps {package}` in Picard Lab's environment{also}."
        )
    return None


def require(package: str, feature: str) -> None:
    if lack := lack_of(package):
        raise DataError(f"{feature} needs {lack}")
