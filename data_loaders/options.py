"""Preparation options that carry their own ranges and help, for forms and command lines to read.

Values are plain JSON: numbers, text, booleans, None, lists of text or of spans, and roles by name.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import Field, dataclass, field, fields
from numbers import Real
from typing import Any, ClassVar, Self

from picard_errors import UserError

AUTO = "auto"


def number(
    default: float | None,
    low: float,
    high: float,
    label: str,
    help: str,
    *,
    whole: bool = False,
    empty: str = "none",
    auto: bool = False,
) -> Any:
    """A number, or None, or with `auto` that word. `empty` says briefly what None means."""
    kind = "int" if whole else "float"
    return _option(default, kind, label, help, min=low, max=high, empty=empty, auto=auto)


def text(label: str, help: str, empty: str = "none") -> Any:
    return _option(None, "text", label, help, empty=empty)


def flag(default: bool, label: str, help: str) -> Any:
    return _option(default, "flag", label, help)


def choice(label: str, help: str, choices: Sequence[str] = (), empty: str = "automatic") -> Any:
    """One of `choices`, or of the dataset's own `choices()` if none are given here."""
    return _option(None, "choice", label, help, choices=tuple(choices), empty=empty)


def names(label: str, help: str, empty: str = "automatic") -> Any:
    """Several of the dataset's `choices()`. None leaves the selection to the dataset."""
    return _option(None, "names", label, help, empty=empty)


def spans(label: str, help: str) -> Any:
    """Pairs of seconds, or text such as "12-14.5, 80-82"."""
    return _option(None, "spans", label, help, empty="none")


def by_name(label: str, help: str, empty: str = "none") -> Any:
    """Text for some of the dataset's names: a mapping, a list in their order, or either as text."""
    return _option(None, "by_name", label, help, empty=empty)


def by_name_as_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name}={own}" for name, own in value.items())
    return value if isinstance(value, str) else ", ".join(value or ())


def spans_as_text(pairs: Sequence[Sequence[float]] | None) -> str:
    return ", ".join(
        "-".join(f"{end:.6f}".rstrip("0").rstrip(".") for end in p) for p in pairs or ()
    )


def checked_spans(name: str, value: Any) -> list[list[float]] | None:
    pairs = value
    if isinstance(value, str):
        pairs = [re.split("[-\u2013]|to", part) for part in re.split("[,;]", value) if part.strip()]
    try:
        pairs = [[float(start), float(stop)] for start, stop in (() if pairs is None else pairs)]
    except (TypeError, ValueError):
        pairs = None
    if pairs is None or not all(0 <= start < stop < math.inf for start, stop in pairs):
        raise UserError(
            f"`{name}={value!r}` is not allowed. Give each span's start and its later stop in "
            "seconds, as in 12-14.5, 80-82."
        )
    return pairs or None


def _option(default: Any, kind: str, label: str, help: str, **more: Any) -> Any:
    return field(default=default, metadata={"kind": kind, "label": label, "help": help, **more})


@dataclass(frozen=True)
class Options:
    """Base class: every field is made by one of the functions above."""

    advanced: ClassVar[tuple[str, ...]] = ()  # the options that a form folds away

    roles: Mapping[str, str] | None = _option(
        None, "roles", "Roles", "What a column, channel or file is for, in place of the guess."
    )

    @classmethod
    def checked(cls, values: Mapping[str, Any], choices: Mapping[str, Sequence[str]]) -> Self:
        known = {item.name: item for item in fields(cls)}
        for name, value in values.items():
            if name not in known:
                raise UserError(
                    f"{name}={value!r} is not an option for this kind of data. "
                    f"Its options are: {', '.join(known) or 'none'}."
                )
        return cls(
            **{name: _checked(known[name], value, choices) for name, value in values.items()}
        )


def checked_roles(value: Any) -> dict[str, str]:
    roles = {} if value is None else value
    if not isinstance(roles, Mapping) or not all(isinstance(r, str) for r in roles.values()):
        raise UserError(f"`roles={value!r}` is not allowed. Give each name its role.")
    return {str(name): str(role) for name, role in roles.items()}


def _checked(item: Field[Any], value: Any, choices: Mapping[str, Sequence[str]]) -> Any:
    meta, kind = item.metadata, item.metadata["kind"]
    if kind == "roles":
        return checked_roles(value) or None
    if kind == "spans":
        return checked_spans(item.name, value)
    if kind in ("int", "float"):
        if value is None or (meta["auto"] and isinstance(value, str) and value.lower() == AUTO):
            return value and AUTO
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        in_range = is_number and math.isfinite(value) and meta["min"] <= value <= meta["max"]
        if in_range and (kind == "float" or value == int(value)):
            return float(value) if kind == "float" else int(value)
        whole = "whole " if kind == "int" else ""
        remedy = f"a {whole}number from {meta['min']:.10g} to {meta['max']:.10g}"
        remedy += f", or {AUTO!r}" * meta["auto"]
    elif kind == "text":
        if value is None or isinstance(value, str):
            return (value or "").strip() or None
        remedy = "text"
    elif kind == "by_name":
        parts = [*value, *value.values()] if isinstance(value, Mapping) else value
        is_listed = isinstance(parts, list | tuple) and all(isinstance(p, str) for p in parts)
        if value is None or isinstance(value, str) or is_listed:
            return value or None
        remedy = "text, a list of text, or a dict of text by name"
    elif kind == "flag":
        if isinstance(value, bool):
            return value
        remedy = "True or False"
    else:
        allowed = meta.get("choices") or choices.get(item.name, ())
        if value is None:
            return None
        several = kind == "names" and isinstance(value, list | tuple)
        unknown = [name for name in (value if several else [value]) if name not in allowed]
        if not unknown:
            return value if kind == "choice" else tuple(value if several else [value])
        value = unknown[0]
        remedy = f"one of: {', '.join(allowed[:40])}{', ...' if len(allowed) > 40 else ''}"
    raise UserError(f"`{item.name}={value!r}` is not allowed. Use {remedy}.")
