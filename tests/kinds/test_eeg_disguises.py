"""However a file disguises a head, Recommended and removal of the eyes give the same scalp signal.

PICARD_LAB_DISGUISES sets the number of cases.
"""

import os
import warnings
from functools import cache

import mne
import numpy as np
import pytest

import picard_lab
from tests.support.disguises import CAP, RATE, WRITERS, Disguise, disguised, head, write

pytestmark = pytest.mark.slow

N_CASES = int(os.environ.get("PICARD_LAB_DISGUISES", len(WRITERS)))
# The error's root mean square as a share of the signal's, and its largest value in µV.
SHARE, PEAK = 0.1, 25


def recommended(source, remove="eye blink", **options):
    """The cleaned recording, the fitted channels and the notes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a fit that is cut short
        analysis = picard_lab.run_ica(
            source, recommended=True, remove=remove, tol=1e-2, max_iter=60, **options
        )
        state = analysis._state
        problem, result = state.problem, state.result
        cleaned = problem.cleaned(result.unmixing, result.mixing, state.excluded)
    return cleaned, problem.signal_names, " ".join(analysis.notes)


def as_raw(microvolts):
    return mne.io.RawArray(1e-6 * microvolts[: len(CAP)], mne.create_info(CAP, RATE, "eeg"))


@cache
def undisguised(remove="eye blink"):
    return 1e6 * recommended(as_raw(sum(head())), remove)[0].get_data()


def errors(actual, desired):
    """`desired` is taken against its own average, and `actual` as it is."""
    desired = desired - desired.mean(axis=0)
    return np.linalg.norm(actual - desired) / np.linalg.norm(desired), np.abs(
        actual - desired
    ).max()


def test_the_undisguised_head_loses_its_blinks_and_the_tolerance_would_show_them():
    brain = 1e6 * as_raw(head()[0]).filter(1, 100).get_data()
    share, peak = errors(undisguised(), brain)
    assert share < SHARE
    assert peak < PEAK
    share, peak = errors(undisguised(None), brain)
    assert share > 2 * SHARE
    assert peak > 2 * PEAK


def check(disguise, folder):
    case = disguised(disguise)
    is_placed = bool(case.positions)
    cleaned, fitted, notes = recommended(write(case, folder), **case.options)

    labels = {site: label for site, label in case.labels.items() if site != disguise.railed}
    if case.reference and case.states_reference:
        labels[case.reference] = case.reference
    spelt = {name.upper(): name for name in fitted}  # Persyst's names are read in capitals
    assert sorted(spelt) == sorted(label.upper() for label in labels.values())
    actual = 1e6 * cleaned.get_data([spelt[label.upper()] for label in labels.values()])
    rows = [CAP.index(site) for site in labels]

    # Only numbered electrodes excuse anything: the blinks, and only with the note that says why.
    desired = [undisguised()]
    if disguise.labels == "numbered" and not is_placed:
        assert "ICLabel cannot label" in notes
        desired.append(undisguised(None))
    elif disguise.labels == "numbered" and not case.states_axes and disguise.axes != "ras":
        assert "say where the nose is" in notes
        desired.append(undisguised(None))
    share, peak = min(errors(actual, each[rows]) for each in desired)
    assert share < SHARE
    assert peak < PEAK
    return share, peak


@pytest.mark.parametrize("seed", range(N_CASES))
def test_a_disguised_head_is_cleaned_as_the_undisguised_one(seed, tmp_path):
    check(Disguise.drawn(seed), tmp_path)
