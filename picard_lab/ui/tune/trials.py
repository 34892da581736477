"""Sliders for m and lambda_min. A drag shows the nearest finished fit, and a release refits."""

import math
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import streamlit as st

from picard_core.arrays import Array
from picard_lab.analysis.components import block_eigenvalues
from picard_lab.model.plans import settings_of
from picard_lab.model.spec import FitOptions, FitSpec
from picard_lab.store.files import StoreError
from picard_lab.store.marks import analysis_of
from picard_lab.store.run import Run
from picard_lab.ui.shared.chart import browser_component, chart
from picard_lab.ui.shared.current_run import launch
from picard_lab.ui.shared.live import batch_line, follow
from picard_lab.ui.shared.workspace import current_data, store
from picard_lab.ui.tune.figures import eigenvalue_histogram, ghost_curves

_VALUES: dict[str, list[float]] = {
    "m": list(range(31)),
    "lambda_min": [float(f"{d}e{power}") for power in range(-4, 0) for d in (1, 2, 5)] + [1.0],
}
_MOST_GHOSTS = 7
_MOST_RUNS, _MOST_CURVES = 6, 150  # that a drag draws from


@dataclass(frozen=True, eq=False)
class _Curve:
    name: str
    place: list[float]
    norms: Array


def _place(name: str, value: float) -> float:
    """A doubling of the memory counts about as much as a decade of lambda_min."""
    return math.log2(value + 1) if name == "m" else math.log10(value)


def _place_of(fit: FitSpec) -> list[float]:
    return [_place(name, fit.settings[name]) for name in _VALUES]


def _name(fit: FitSpec) -> str:
    return "m={m}, lambda_min={lambda_min:g}".format(**fit.settings)


def _finished_curves() -> list[_Curve]:
    """Of sweeps and trials on this dataset, from W = I. A last stretch follows its search."""
    data, found = current_data().key, dict[str, _Curve]()
    runs = (
        run
        for run in store().readable_runs()
        if run.spec.kind in ("sweep", "trials")
        and (run.spec.data.key, run.spec.fit_options.n_components) == (data, None)
    )
    for run in islice(runs, _MOST_RUNS):
        with suppress(StoreError):
            for index, fit in enumerate(run.spec.fits):
                suits = (fit.solver, fit.seed) == ("picard", None) and not fit.search_only
                if not suits or fit.changes.keys() - _VALUES or not (record := run.record(index)):
                    continue
                name, norms = f"Nearest: {_name(fit)}", record.result.trace.gradient_norm
                if fit.search is None:
                    found[_name(fit)] = _Curve(name, _place_of(fit), norms)
                elif search := run.record(run.spec.fits.index(fit.search)):
                    norms = np.append(search.result.trace.gradient_norm[:-1], norms)
                    curve = _Curve(f"{name}, in the last stretch", _place_of(fit), norms)
                    found.setdefault(_name(fit), curve)
    return list(found.values())[:_MOST_CURVES]


def _sliders(shown: FitSpec, curves: list[_Curve]) -> FitSpec | None:
    """Return the fit at which a slider was just released."""
    sliders = []
    for name, values in _VALUES.items():
        places = [_place(name, value) for value in values]
        position = np.abs(np.array(places) - _place(name, shown.settings[name])).argmin()
        text = settings_of("picard")[name].metadata["help"]
        sliders.append(
            {
                "name": name,
                "help": text,
                "values": values,
                "places": places,
                "position": int(position),
            }
        )
    drawn = [
        {"name": each.name, "place": each.place, "y": [float(f"{y:.3g}") for y in each.norms]}
        for each in curves
    ]
    released = browser_component("sliders", Path(__file__).parent)(
        data={"sliders": sliders, "curves": drawn, "chart": "trials"},
        key=f"sliders-{current_data().key}",
        on_release_change=lambda: None,
    ).release
    if not released:
        return None
    return FitSpec("picard", {n: _VALUES[n][at] for n, at in zip(_VALUES, released, strict=True)})


def slider_trials(run: Run | None) -> Run:
    """The trials on one dataset are one run. A move replaces it, and computes one new fit."""
    last, curves = run.spec.fits[-1] if run else FitSpec("picard"), _finished_curves()
    wanted = _sliders(last, curves) or last
    if run is None or wanted != last:
        run = _add_trial(run, wanted)
    left, right = st.columns(2, gap="large")
    with left:
        follow(run, lambda: _curves(run, curves))
    if records := run.records():
        with right:
            eigenvalues = block_eigenvalues(analysis_of(store(), run, max(records)))
            st.markdown("Blocks left of the line are lifted to it, which shortens their steps.")
            histogram = eigenvalue_histogram(eigenvalues, wanted.settings["lambda_min"])
            chart(histogram, "block-eigenvalues")
    return run


def _add_trial(earlier: Run | None, wanted: FitSpec) -> Run:
    ghosts = [fit for fit in (earlier.spec.fits if earlier else ()) if fit != wanted]
    if earlier is not None and earlier.state().active:
        earlier.request_stop()
    disposable = earlier if earlier and not earlier.notes() else None  # not named, not marked
    return launch("trials", [*ghosts[-_MOST_GHOSTS:], wanted], FitOptions(), replacing=disposable)


def _curves(run: Run, finished: list[_Curve]) -> None:
    records, fits = run.records(), run.spec.fits
    latest = records.get(len(fits) - 1)
    said = f"{latest.result.n_iter} iterations, {latest.result.status}." if latest else ""
    batch_line(run, len(records), said)
    wanted = _place_of(fits[-1])
    near = min(finished, key=lambda curve: math.dist(curve.place, wanted), default=None)
    traces = {_name(fits[i]): each.result.trace for i, each in records.items()}
    meanwhile = (near.name, near.norms) if near and latest is None else None
    # The run's name makes each release a new figure, which clears what the drag drew.
    chart(ghost_curves(traces, meanwhile).update_layout(datarevision=run.id), "trials")
