"""Artefact left and brain lost, for Recommended and for MNE's extended Infomax with mne-icalabel.

Each seed is another head, cap and length: see tests/support/heads.py. Every label is
model-labelled. PICARD_LAB_SEEDS, such as 0:24, replaces the seeds, which no rule was set on.
"""

import os
import warnings
from collections import defaultdict

import mne
import numpy as np
from mne_icalabel import label_components

import picard_lab
from benchmarks.measuring import header, row
from tests.support.heads import ARTEFACTS, draw_head

SEEDS = range(*map(int, os.environ.get("PICARD_LAB_SEEDS", "200:224").split(":")))
THRESHOLD = 0.8


def ours(raw, **options):
    """By name, functions that clean any part of the recording as they would all of it."""
    analysis = picard_lab.run_ica(raw, recommended=True, remove=list(ARTEFACTS), **options)
    return analysis.apply


def peers(raw, seed):
    """As mne-icalabel's manual prepares and fits."""
    prepared = raw.copy().filter(1, 100).set_eeg_reference()
    ica = mne.preprocessing.ICA(
        len(raw.ch_names) - 1, method="infomax", fit_params={"extended": True}, random_state=seed
    ).fit(prepared)
    found = label_components(prepared, ica, "iclabel")
    is_artefact = np.isin(found["labels"], list(ARTEFACTS))

    def cleaner(threshold):
        excluded = np.flatnonzero(is_artefact & (found["y_pred_proba"] > threshold))
        return lambda part: ica.apply(part.copy().set_eeg_reference(), exclude=excluded)

    return {
        f"Infomax, ICLabel above {THRESHOLD}": cleaner(THRESHOLD),
        "Infomax, ICLabel's first label": cleaner(0),
    }


def cleaners(raw, seed):
    return {
        **peers(raw, seed),
        "Edition 1": ours(raw, edition=1),
        "`picard-adaptive`": ours(raw, solver="picard-adaptive"),
        "`picard-tf`": ours(raw, solver="picard-tf"),
    }


def shares(head, clean):
    """Of the power from 1 to 100 Hz, against the average: what is left of each artefact, and the
    error in the brain's signal. Cleaning is linear, so each part can be followed alone."""
    found = {}
    for name, part in head.parts().items():
        before, after = (each.get_data() for each in (part, clean(part)))
        before, after = before - before.mean(axis=0), after - after.mean(axis=0)
        error = after - before if name == "brain" else after
        found[name] = 100 * np.sum(error**2) / np.sum(before**2)
    return found | {"artefacts": np.mean([found[name] for name in ARTEFACTS])}


def report(heads, scores):
    def mean(name, part, chosen=lambda head: True):
        values = [
            each[part] for head, each in zip(heads, scores[name], strict=True) if chosen(head)
        ]
        return f"{np.mean(values):.1f}"

    header("Method", "Eyes left (%)", "Heart", "Muscle", "Their mean", "Brain lost (%)", "At worst")
    for name, each in scores.items():
        means = (mean(name, part) for part in (*ARTEFACTS, "artefacts", "brain"))
        row(name, *means, f"{max(case['brain'] for case in each):.1f}")
    header("Artefact left / brain lost (%)", *scores)
    for key, title in (
        ("n_channels", "{} electrodes"),
        ("seconds", "{} s"),
        ("courses", "{} artefacts"),
    ):
        for value in sorted({getattr(head, key) for head in heads}):

            def is_chosen(head, key=key, value=value):
                return getattr(head, key) == value

            cells = (
                f"{mean(name, 'artefacts', is_chosen)} / {mean(name, 'brain', is_chosen)}"
                for name in scores
            )
            row(title.format(value), *cells)


def main():
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    heads, scores = list(map(draw_head, SEEDS)), defaultdict(list)
    for head in heads:
        for name, clean in cleaners(head.recording(), head.seed).items():
            scores[name].append(shares(head, clean))
    report(heads, scores)
