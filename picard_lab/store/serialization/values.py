"""Values as JSON and arrays of numbers. Nothing is pickled, and no stored name is imported."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from datetime import date, datetime
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from picard_lab.store.schema import Entry, entry_of

Arrays = list[NDArray[Any]]

_SCALARS = {type(None), bool, int, float, str}


def to_plain(value: Any, entries: list[Entry], arrays: Arrays) -> Any:
    """JSON, in which each object is {tag: content}. Arrays are added to `arrays`."""

    def each(values: Any) -> list[Any]:
        values = list(values)
        if set(map(type, values)) <= _SCALARS:
            return list(values)
        return [to_plain(one, entries, arrays) for one in values]

    name, library = type(value).__name__, type(value).__module__.partition(".")[0]
    if type(value) in _SCALARS:
        return value
    if isinstance(value, Enum) or is_dataclass(value):
        entry = entry_of(type(value), entries)
        if isinstance(value, Enum):
            return {"member": [entry.name, value.value]}
        return {"object": [entry.name, entry.write(value, lambda one: each([one])[0])]}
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
        return to_plain(value.item(), entries, arrays)
    if library == "datetime" and isinstance(value, date):
        return {name: value.isoformat()}
    if isinstance(value, int | float):  # MNE's named constants
        return value + 0
    return str(value)  # whatever else a file's own metadata hold


def from_plain(plain: Any, entries: list[Entry], arrays: Arrays) -> Any:
    def back(content: Any) -> Any:
        return from_plain(content, entries, arrays) if isinstance(content, list | dict) else content

    if not isinstance(plain, dict):
        return [back(each) for each in plain] if isinstance(plain, list) else plain
    ((tag, content),) = plain.items()
    match tag:
        case "member" | "object":
            entry = {each.name: each for each in entries}[content[0]]
            if tag == "member":
                return entry.type(content[1])
            return entry.read(content[1], lambda _, each: back(each))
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
