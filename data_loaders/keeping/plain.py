"""Values as JSON and arrays of numbers. Nothing is pickled, and no stored name is ever imported.

A class is stored by its bare name and its fields' names, so those are part of the store's format.
A field that has gone is ignored. A new one needs a default, as does one that holds a function.
"""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date, datetime
from enum import Enum
from functools import cache
from typing import Any, get_args, get_type_hints

import numpy as np
from numpy.typing import NDArray

Arrays = list[NDArray[Any]]

_SCALARS = {type(None), bool, int, float, str}


@cache
def _classes(root: type) -> dict[str, Any]:
    """The dataclasses and enumerations that the annotations of `root` lead to."""
    found: dict[str, Any] = {}
    hints: list[Any] = [root]
    while hints:
        hint = hints.pop()
        hints += get_args(hint)
        if isinstance(hint, type) and hint.__name__ not in found:
            if is_dataclass(hint):
                hints += get_type_hints(hint).values()
            if is_dataclass(hint) or issubclass(hint, Enum):
                found[hint.__name__] = hint
    return found


def to_plain(value: Any, root: type, arrays: Arrays) -> Any:
    """JSON, in which each object is {tag: content}. Arrays are added to `arrays`."""

    def each(values: Any) -> list[Any]:
        values = list(values)
        if set(map(type, values)) <= _SCALARS:
            return list(values)
        return [to_plain(one, root, arrays) for one in values]

    name, library = type(value).__name__, type(value).__module__.partition(".")[0]
    if type(value) in _SCALARS:
        return value
    if isinstance(value, Enum) or is_dataclass(value):
        if _classes(root).get(name) is not type(value):
            raise TypeError(f"No annotation of {root.__name__} leads to this {name}.")
        if isinstance(value, Enum):
            return {"member": [name, value.value]}
        names = [f.name for f in fields(value) if f.init and not callable(getattr(value, f.name))]
        values = each(getattr(value, field) for field in names)
        return {"object": [name, dict(zip(names, values, strict=True))]}
    if isinstance(value, np.ndarray):
        if value.dtype.hasobject:
            return {"cells": [value.shape, each(value.ravel())]}
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if (library, name) == ("mne", "Info"):
        return {"info": value.to_json_dict()}
    if (library, name) == ("mne", "Annotations"):
        texts = value.description.tolist(), value.orig_time, list(value.ch_names)
        extras = [dict(extra) for extra in value.extras]
        return {"annotations": each([value.onset, value.duration, *texts, extras])}
    if (library, name) == ("pandas", "DataFrame"):
        columns = [column.to_numpy() for _, column in value.items()]
        return {"frame": each([list(value.columns), value.index.to_numpy(), columns])}
    if library == "nibabel" and hasattr(value, "extensions"):
        extensions = [(one.get_code(), one.content) for one in value.extensions]
        return {"nifti": each([value.binaryblock, extensions])}
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    if isinstance(value, Mapping):
        return {"mapping": [each(value), each(value.values())]}
    if isinstance(value, list):
        return each(value)
    if isinstance(value, tuple | set | frozenset):
        is_tuple = isinstance(value, tuple)
        return {"tuple": each(value)} if is_tuple else {"set": each(sorted(value))}
    if isinstance(value, np.generic):
        return to_plain(value.item(), root, arrays)
    if library == "datetime" and isinstance(value, date):
        return {name: value.isoformat()}
    if isinstance(value, int | float):  # MNE's named constants
        return value + 0
    return str(value)  # whatever else a file's own metadata hold


def from_plain(plain: Any, root: type, arrays: Arrays) -> Any:
    def back(content: Any) -> Any:
        return from_plain(content, root, arrays) if isinstance(content, list | dict) else content

    if not isinstance(plain, dict):
        return [back(each) for each in plain] if isinstance(plain, list) else plain
    ((tag, content),) = plain.items()
    match tag:
        case "member":
            return _classes(root)[content[0]](content[1])
        case "object":
            made = _classes(root)[content[0]]
            known = {item.name for item in fields(made)}
            return made(**{name: back(each) for name, each in content[1].items() if name in known})
        case "cells":
            return np.fromiter(back(content[1]), object).reshape(content[0])
        case "bytes":
            return bytes.fromhex(content)
        case "nifti":
            import nibabel as nib

            block, extensions = back(content)
            header = (nib.Nifti1Header if len(block) == 348 else nib.Nifti2Header)(
                block, check=False
            )
            header.extensions.extend(nib.nifti1.Nifti1Extension(*each) for each in extensions)
            return header
        case "array":
            return arrays[content]
        case "info" | "annotations":
            import mne

            if tag == "info":
                return mne.Info.from_json_dict(content)
            *parts, extras = back(content)
            return mne.Annotations(*parts, extras=extras)
        case "frame":
            import pandas as pd

            names, index, columns = back(content)
            return pd.DataFrame(dict(enumerate(columns)), index).set_axis(names, axis="columns")
        case "mapping":
            return dict(zip(*back(content), strict=True))
        case "tuple" | "set":
            return (tuple if tag == "tuple" else frozenset)(back(content))
        case "date" | "datetime":
            return (date if tag == "date" else datetime).fromisoformat(content)
    raise ValueError(f"{tag!r} is no kind of value")
