"""What differs between kinds of data, a folder each. Imported on demand, since MNE is slow to."""

from importlib import import_module
from typing import Any

from picard_lab.model.contract import Kind


def kind_of(name: str) -> Kind[Any, Any]:
    return import_module(f"{__name__}.{name}.kind").KIND
