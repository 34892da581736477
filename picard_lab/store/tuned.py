"""The settings that the user chose on Tune, for each dataset and solver."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from picard_lab.model.spec import DataRef, FitSpec
from picard_lab.store.files import read_json, write_json
from picard_lab.store.store import Store

_FILE = "tuned.json"


@dataclass(frozen=True)
class TunedFit:
    fit: FitSpec
    when: datetime


def _stored(store: Store) -> dict[str, dict[str, Any]]:
    """A damaged file only forgets the choices."""
    try:
        return {key: dict(each) for key, each in dict(read_json(store.root / _FILE)).items()}
    except (OSError, ValueError, TypeError):
        return {}


def choices(store: Store, data: DataRef) -> dict[str, TunedFit]:
    """By solver. They hold for any preparation of the same files."""
    try:
        return {
            solver: TunedFit(
                FitSpec(solver, each["settings"]), datetime.fromisoformat(each["when"])
            )
            for solver, each in _stored(store).get(data.content_key, {}).items()
        }
    except (ValueError, TypeError, KeyError, AttributeError):
        return {}


def tuned_fit(store: Store, data: DataRef, solver: str) -> FitSpec:
    """With the chosen settings, or else the defaults."""
    choice = choices(store, data).get(solver)
    return choice.fit if choice else FitSpec(solver)


@contextmanager
def _editing(store: Store, data: DataRef) -> Iterator[dict[str, Any]]:
    with store.writing():
        stored = _stored(store)
        yield stored.setdefault(data.content_key, {})
        write_json(store.root / _FILE, {key: each for key, each in stored.items() if each})


def choose(store: Store, data: DataRef, fit: FitSpec) -> None:
    """Choosing the defaults forgets an earlier choice."""
    with _editing(store, data) as by_solver:
        by_solver[fit.solver] = {"settings": fit.settings, "when": datetime.now(UTC).isoformat()}
        if not fit.changes:
            del by_solver[fit.solver]
