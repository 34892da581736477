"""What a study compares between recordings."""

from typing import Any

import numpy as np

from data_loaders.eeg.channels import site
from data_loaders.eeg.problem import EegProblem
from picard_lab.kinds.eeg.interpolation import bad_rows, interpolated_names
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.maps import Maps


def facts(analysis: AnalysisState[EegProblem]) -> dict[str, Any]:
    problem = analysis.problem
    names, rate, left_out = problem.filtered.names, problem.filtered.rate, ~problem.kept
    bad = [names[row] for row in bad_rows(problem)]
    return {
        "n_bad_channels": len(bad),
        "bad_channels": bad,
        "interpolated": interpolated_names(problem) if analysis.output.interpolate else [],
        "seconds": round(len(left_out) / rate, 3),
        "seconds_left_out": round(int(left_out.sum()) / rate, 3),
        "percent_left_out": round(100 * float(left_out.mean()), 2),
    }


def maps(analysis: AnalysisState[EegProblem]) -> Maps:
    """By electrode, however a device spells it. Centred maps do not depend on the reference."""
    names = analysis.problem.signal_names
    sites = [site(name) for name in names]
    return Maps(
        np.array(sites if len(set(sites)) == len(sites) else names), analysis.result.mixing.T
    )
