"""The one dipole that best explains a component's map, in MNE's spherical head."""

import threading
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from cachetools import LRUCache, cached

from data_loaders.eeg.montages import has_position
from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.quiet import quiet
from picard_core.arrays import Array
from picard_errors import UserError
from picard_lab.kinds.eeg.head import head_sphere
from picard_lab.model.analysis import AnalysisState

_FEWEST_SENSORS = 12  # twice a dipole's six numbers


@dataclass(frozen=True, eq=False)
class Dipole:
    """In metres, in MNE's head coordinates: to the right, to the front and up."""

    position: Array
    orientation: Array
    residual_variance: float  # the share of the map that it leaves unexplained
    centre: Array  # of the head
    radius: float


def sensors_for_a_dipole(problem: EegProblem) -> list[int]:
    """The matrix's rows of one type, since types have no common scale. None if they are too few."""
    types, placed = np.array(problem.info.get_channel_types()), has_position(problem.info)
    for kind in ("mag", "grad", "eeg"):
        rows = np.flatnonzero(placed & (types == kind)).tolist()
        if len(rows) >= _FEWEST_SENSORS and (kind == "eeg" or problem.info["dev_head_t"]):
            return list(rows)
    return []


@cached(LRUCache(1024), key=lambda analysis, index: (analysis.key, index), lock=threading.Lock())
@quiet()
def dipole_of(analysis: AnalysisState[EegProblem], index: int) -> Dipole:
    problem = analysis.problem
    if not (rows := sensors_for_a_dipole(problem)):
        raise UserError(
            f"A dipole needs {_FEWEST_SENSORS} sensors of one type with positions. Choose a "
            "montage on the Data page."
        )
    weights = (problem.scale * analysis.result.mixing[:, index])[rows]
    evoked = _as_evoked(problem, rows, weights / np.abs(weights).max() * 1e-6)
    centre, radius = head_sphere(problem.info, rows)
    try:
        head = mne.make_sphere_model(centre, radius, evoked.info)
        fitted = mne.fit_dipole(evoked, mne.make_ad_hoc_cov(evoked.info), head, min_dist=1.0)[0]
    except (RuntimeError, ValueError) as error:
        raise UserError(
            "These sensors do not lie around a round head, so no dipole can be fitted. Check "
            "their positions on the Data page."
        ) from error
    return Dipole(fitted.pos[0], fitted.ori[0], 1 - float(fitted.gof[0]) / 100, centre, radius)


def _as_evoked(problem: EegProblem, rows: list[int], weights: Array) -> Any:
    """With what the map went through, so that a dipole's field goes through it too.

    That is the active projectors, and CTF's compensation with the reference sensors that it needs.
    """
    recording, sensors = problem.filtered, [problem.rows[row] for row in rows]
    is_eeg = recording.types[sensors[0]] == "eeg"
    references = recording.rows_of(["ref_meg"]) if recording.info.compensation_grade else []
    info = recording.info_with(
        projs=[each for each in recording.info["projs"] if each["active"]],
        comps=[] if is_eeg or not references else recording.info["comps"],
        custom_ref_applied=0,
        bads=[],
    )
    picks = sensors if is_eeg else sorted([*sensors, *references])
    values = np.zeros((len(recording.names), 1))
    values[sensors, 0] = weights
    evoked: Any = mne.EvokedArray(values[picks], mne.pick_info(info, picks))
    if is_eeg:  # so that the map's own reference does not matter
        evoked.set_eeg_reference(projection=True).apply_proj()
    return evoked
