"""How each kind of data is shown, a folder each."""

from importlib import import_module
from typing import Any

from picard_lab.model.contract import Views


def views_of(name: str) -> Views[Any]:
    return import_module(f"{__name__}.{name}.views").VIEWS
