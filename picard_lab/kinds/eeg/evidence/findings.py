"""The rules: what a component's features say for each label, and against it.

Each limit is a pair: the value at which the evidence begins to count, and that at which it is
enough. docs/labels.md lists them.
"""

from dataclasses import dataclass

import numpy as np

from data_loaders.eeg.problem import EegProblem
from picard_lab.kinds.eeg.evidence.features import Evidence, Features

BRAIN, MUSCLE, EYE, HEART = "brain", "muscle artifact", "eye blink", "heart beat"
LINE, CHANNEL, OTHER = "line noise", "channel noise", "other"
SOME, ENOUGH = 0.5, 0.8


@dataclass(frozen=True)
class Finding:
    label: str
    strength: float  # from 0 to 0.99
    reasons: tuple[str, ...]
    detail: str
    objection: str = ""  # what rules the label out, if anything does
    wording: str = ""  # a truer name than the label


def _grade(value: float, some: float, enough: float) -> float:
    """What could not be measured is no evidence."""
    steps = np.nan_to_num((value - some) / (enough - some), nan=-1)
    return float(np.interp(steps, (-1, 0, 1, 2), (0, SOME, ENOUGH, 0.99)))


def _eye(own: Features) -> Finding:
    slow, frontality, blinks = own.spectrum.slow_share, own.map.frontality, own.blinks
    n_blinks = len(blinks.samples)
    is_blinking = n_blinks > 0 and blinks.one_sidedness > 0.45 and not own.map.is_sideways
    # A pop of one frontal electrode is slow too, but less so, as it starts with a jump.
    is_slow = _grade(slow, 0.8, 0.88) if own.map.focus > 0.9 else _grade(slow, 0.6, 0.72)
    has_events = _grade(own.slow_transients, 0.4, 0.55)
    # Pulses far above the brain's size. A run of quick blinks reaches beyond 5 Hz.
    is_large = min(_grade(own.blink_microvolts, 40, 60), _grade(own.slow_transients, 0.55, 0.7))
    is_large *= n_blinks >= 3 and not own.map.focus > 0.9
    is_slow = max(is_slow, min(is_large, _grade(slow, 0.5, 0.6)))
    at_eyes = _grade(frontality, 0.4, 0.55)
    if np.isnan(frontality):
        at_eyes = max(_grade(own.frontal, 0.5, 0.65), is_large)
    elif np.isnan(own.blink_microvolts) and n_blinks < 3:  # MEG has many lone transients
        at_eyes = 0.0
    strength = min(is_slow, max(min(at_eyes, has_events), _grade(own.eog, 0.5, 0.7)))
    wording = "" if is_blinking else "side glances" if own.map.is_sideways else "eye movement"
    detail = f"{n_blinks} blink{'s' * (n_blinks != 1)}" if is_blinking else "slow shifts"
    if own.map.is_sideways:
        detail = "left against right"
    reasons = [detail if is_blinking else "slow shifts", f"{slow:.0%} of its power is below 5 Hz"]
    if frontality > 0.4:
        reasons.append("opposite at the two eyes" if own.map.is_sideways else "lies at the eyes")
    if own.eog > 0.5:
        reasons.append(f"follows the EOG (r = {own.eog:.2f})")
    elif own.frontal > 0.5:
        reasons.append(f"follows {own.frontal_name} (r = {own.frontal:.2f})")
    objection = ""
    if strength < SOME and slow < (0.7 if _brain(own).strength > ENOUGH else 0.5):
        objection = f"only {slow:.0%} of its power is below 5 Hz"
    elif frontality < 0.15 and own.eog < 0.3 and not np.isnan(own.blink_microvolts):  # EEG
        objection = "its map lies away from the eyes"
    return Finding(EYE, strength, tuple(reasons), detail, objection, wording)


def _heart(own: Features) -> Finding:
    if own.heart is None or own.heart_share < 0.05:
        return Finding(HEART, 0.0, (), "", "it has no regular beats")
    pace = f"{own.heart.per_minute:.0f}"
    reasons = (
        f"beats {pace} times a minute",
        *["follows the ECG"] * own.follows_ecg,
        f"the beats are {own.heart_share:.0%} of its variance",
    )
    # Where the rest is a rhythm, a removal costs the brain more.
    limits = (0.2, 0.45) if _brain(own).strength >= SOME else (0.12, 0.22)
    return Finding(HEART, _grade(own.heart_share, *limits), reasons, f"{pace} beats a minute")


def _muscle(own: Features) -> Finding:
    fast, slope = own.spectrum.fast_share, own.spectrum.slope
    # A sensor's own noise is as fast, but it is steady and its spectrum is flat.
    is_no_hiss = max(_grade(own.bursts, 0.15, 0.3), _grade(slope, 0.3, 0.6))
    strength = min(_grade(fast, 0.45, 0.58), _grade(slope, -0.7, -0.35), is_no_hiss)
    detail = f"{fast:.0%} above 20 Hz"
    reasons = (
        f"{fast:.0%} of its power is above 20 Hz",
        "its spectrum rises" if slope > 0.3 else "its spectrum does not fall",
        *["it comes in bursts"] * (own.bursts > 0.15),
    )
    objection = "its spectrum falls as the brain's does" if slope < -0.8 and fast < 0.45 else ""
    return Finding(MUSCLE, strength, reasons, detail, objection)


def _line(own: Features) -> Finding:
    share, mains = own.spectrum.mains_share, own.spectrum.mains
    reason = f"{share:.0%} of its power is at {mains} Hz"
    objection = f"only {share:.0%} of its power is at the mains" if share < 0.3 else ""
    return Finding(LINE, _grade(share, 0.5, 0.75), (reason,), f"hum at {mains} Hz", objection)


def _channel(own: Features) -> Finding:
    focus = own.map.focus
    strength = min(
        _grade(focus, 0.85, 0.93),
        _grade(own.slow_transients, 0.3, 0.5),
        _grade(own.spectrum.rhythm_decibels, 5, 3.5),
        _grade(own.spectrum.fast_share, 0.6, 0.45),
    )
    reasons = (f"{focus:.0%} of its map is on {own.peak_name}", "it comes in jumps")
    objection = "its map spreads over several sensors" if focus < 0.4 else ""
    return Finding(CHANNEL, strength, reasons, f"{own.peak_name} alone", objection)


def _brain(own: Features) -> Finding:
    hertz, decibels = own.spectrum.rhythm, own.spectrum.rhythm_decibels
    strength = min(_grade(decibels, 3, 5), _grade(own.spectrum.fast_share, 0.6, 0.45))
    return Finding(BRAIN, strength, (f"a rhythm at {hertz:.0f} Hz",), f"rhythm at {hertz:.0f} Hz")


def unjudged_labels(evidence: Evidence, problem: EegProblem) -> dict[str, str]:
    """The labels that these data cannot show, and why."""
    highest, found = min(problem.info["lowpass"], problem.filtered.rate / 2), {}
    if highest < 28:
        found[MUSCLE] = f"muscle shows above 20 Hz, and these data end at {highest:g} Hz"
    if highest < 15:
        found[HEART] = f"heartbeats are too brief for data that end at {highest:g} Hz"
    elif evidence.seconds < 6:
        found[HEART] = f"{evidence.seconds:.2g} s are too few to show a regular beat"
    if (lowest := problem.info["highpass"]) > 4:
        found[EYE] = f"the eyes show below 5 Hz, and these data start at {lowest:g} Hz"
    elif not evidence.has_eog and all(
        np.isnan([own.map.frontality, own.blink_microvolts]).all() for own in evidence.components
    ):
        found[EYE] = "there is no EOG channel, no scalp electrode, and no sensor near the eyes"
    return found


def findings_of(own: Features) -> dict[str, Finding]:
    found = [rule(own) for rule in (_line, _heart, _eye, _muscle, _channel, _brain)]
    return {each.label: each for each in found}
