"""What differs between kinds of data: one folder a kind, and one module a job.

Pages ask for the job, and never for which kind they have. Modules are imported on demand,
because MNE and nilearn take seconds to import.
"""

from importlib import import_module
from typing import Any


def part(kind: str, job: str) -> Any:
    """The module `kinds/<kind>/<job>.py`."""
    return import_module(f"{__name__}.{kind}.{job}")
