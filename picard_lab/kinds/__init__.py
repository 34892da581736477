"""What differs between kinds of data, a folder each. Imported on demand, since MNE is slow to."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from picard_lab.model.contract import Kind
from picard_lab.model.study_support import StudySupport


def kind_of(name: str) -> Kind[Any, Any]:
    return import_module(f"{__name__}.{name}.kind").KIND


def study_support_of(name: str) -> StudySupport[Any, Any] | None:
    module = f"{__name__}.{name}.study"
    return import_module(module).STUDY if find_spec(module) else None
