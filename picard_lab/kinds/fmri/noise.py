"""Suggested labels, from the four features and the limits of ICA-AROMA (Pruim et al., 2015).

Edition 1 applies those rules whatever the data. Later ones keep each to its range, add one for the
scanner's stripes, and doubt a verdict of noise on a known network or on the task.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from data_loaders.fmri.problem import FmriProblem
from picard_core.arrays import Array
from picard_core.metrics import standard_rows
from picard_lab.kinds.fmri import stripes
from picard_lab.kinds.fmri.maps import courses_of, z_maps
from picard_lab.kinds.fmri.measures import signs_of_signal
from picard_lab.kinds.fmri.mixture import activity
from picard_lab.kinds.fmri.regions import Regions, find_regions, regions_of_edition_1
from picard_lab.kinds.fmri.time_courses import power_spectrum
from picard_lab.model.analysis import AnalysisState, Suggestion, Suggestions

# The first that applies is the label: the place tells more than the spectrum, which motion shares.
NOISE = ("Movement", "Ventricles", "MRI", "High frequency")
# The line that parts movement from the rest: a constant, and weights of motion and of the edge.
_LINE = (-19.975, 9.951, 24.833)
_MOST_IN_FLUID, _MOST_HIGH, _MOST_IN_STRIPES, _MOST_IN_SLICE = 0.10, 0.35, 0.25, 0.75
_USUAL_MOTION = 0.35  # a network's correlation, which stands in where there is no file
_SLOWEST_HZ = 0.01
_LONGEST_STEP = 3.0  # s; beyond it, the cut-off falls under 0.065 Hz, among the networks' own
_FEWEST_VOLUMES = 30  # with fewer, one of 72 series of motion fits anything by chance
_EDGE_RANGE = (0.02, 0.6)  # of the brain in the mask; a whole adult brain has a third


@dataclass(frozen=True, eq=False)
class _Scores:
    """One rule's, for each component. They pass 0.5 where it says noise."""

    values: Array
    reasons: list[str]


def _spatial_shares(thresholded: Array, regions: Regions) -> tuple[Array, Array]:
    """Of each map: at the edge, and in the fluid."""
    totals = np.maximum(thresholded.sum(axis=1), 1e-9)
    in_fluid = 0 * totals if regions.fluid is None else thresholded @ regions.fluid
    at_edge = thresholded @ regions.edge / np.maximum(totals - in_fluid, 1e-9)
    return np.minimum(at_edge, 1), in_fluid / totals


def _median_frequency(courses: Array, step: float) -> Array | None:
    """Two rows: in Hz, and from 0 at 0.01 Hz to 1 at Nyquist's frequency."""
    frequencies, power = power_spectrum(courses.T, step)
    if (kept := frequencies > _SLOWEST_HZ).sum() < 8:
        return None
    sums = power[:, kept].cumsum(axis=1)
    halfway = frequencies[kept][np.argmax(sums >= sums[:, -1:] / 2, axis=1)]
    return np.array([halfway, (halfway - _SLOWEST_HZ) / (frequencies[-1] - _SLOWEST_HZ)])


def _following_motion(problem: FmriProblem, subject: int, courses: Array) -> Array | None:
    """The highest correlation with any parameter or its change, a volume earlier or later too."""
    if (motion := problem.motion(subject)) is None:
        return None
    both = np.hstack(
        [problem.filtered(motion, subject), np.diff(motion, axis=0, prepend=motion[:1])]
    )
    model = np.hstack(
        [both, np.pad(both[1:], ((0, 1), (0, 0))), np.pad(both[:-1], ((1, 0), (0, 0)))]
    )
    found = [standard_rows(courses.T**power) @ standard_rows(model.T**power).T for power in (1, 2)]
    return np.asarray(np.abs(np.hstack(found)).max(axis=1))


def _mean_of_known(values: list[Array | None]) -> Array | None:
    known = [each for each in values if each is not None]
    return np.mean(known, axis=0) if known else None


def _movement(at_edge: Array, motion: Array | None) -> _Scores:
    reasons = [f"{share:.0%} of its map is at the brain's edge" for share in at_edge]
    if motion is not None:
        pairs = zip(reasons, motion, strict=True)
        reasons = [f"{text}, and it follows head motion at r = {r:.2f}" for text, r in pairs]
    following = _USUAL_MOTION if motion is None else motion
    return _Scores(expit(_LINE[0] + _LINE[1] * following + _LINE[2] * at_edge), reasons)


def _fluid(in_fluid: Array) -> _Scores:
    reasons = [f"{share:.0%} of its map is in the ventricles or cisterns" for share in in_fluid]
    return _Scores(expit((in_fluid - _MOST_IN_FLUID) / 0.025), reasons)


def _high_frequency(median: Array) -> _Scores:
    reasons = [f"half of its power is above {hertz:.2f} Hz" for hertz in median[0]]
    return _Scores(expit((median[1] - _MOST_HIGH) / 0.04), reasons)


def _scanner(problem: FmriProblem, maps: Array, thresholded: Array) -> _Scores:
    striped = np.array([stripes.share_in_stripes(problem, z) for z in maps])
    sliced = np.array([stripes.share_in_one_slice(problem, each) for each in thresholded])
    reasons = [
        f"{one:.0%} of its map is in one slice"
        if one > _MOST_IN_SLICE
        else f"{waves:.0%} of its map is stripes"
        for waves, one in zip(striped, sliced, strict=True)
    ]
    excess = np.maximum(striped - _MOST_IN_STRIPES, sliced - _MOST_IN_SLICE)
    return _Scores(expit(excess / 0.03), reasons)


def _out_of_range(problem: FmriProblem, regions: Regions) -> dict[str, str]:
    """Why a label's rule would say the same of every component, or condemn networks."""
    why, in_brain = {}, problem.brain[problem.mask]
    edge = regions.edge[in_brain].mean() if in_brain.any() else 1.0
    if not _EDGE_RANGE[0] < edge < _EDGE_RANGE[1]:
        why["Movement"] = (
            f"Movement is not judged: {edge:.0%} of the mask is at the brain's edge, and the rule "
            "was made for about a third."
        )
    if regions.fluid is not None and not 0 < (fluid := regions.fluid.mean()) < _MOST_IN_FLUID:
        why["Ventricles"] = f"Ventricles are not judged: {fluid:.0%} of the mask is fluid."
    if np.count_nonzero(stripes.voxels_per_slice(problem)) < stripes.FEWEST_SLICES:
        why["MRI"] = f"Stripes are not judged in fewer than {stripes.FEWEST_SLICES} slices."
    steps = [step for step in problem.repetition_times if step]
    if steps and min(steps) > _LONGEST_STEP:
        why["High frequency"] = (
            f"High frequencies are not judged: at a repetition time over {_LONGEST_STEP:g} s, "
            "networks are as fast as noise."
        )
    elif steps and (problem.resolved.get("high_pass") or 0) > _MOST_HIGH * 0.25 / min(steps):
        why["High frequency"] = "High frequencies are not judged: the high-pass leaves little else."
    return why


def _suggestion(index: int, rules: dict[str, _Scores]) -> Suggestion:
    scores = {label: float(rule.values[index]) for label, rule in rules.items()}
    found = [label for label in NOISE if scores.get(label, 0) > 0.5]
    scores["Signal"] = 1 - max(scores.values(), default=0.5)
    label = found[0] if found else "Signal"
    return Suggestion(label, scores[label], scores, tuple(rules[n].reasons[index] for n in found))


def _weighed(suggestion: Suggestion, signs: list[str]) -> Suggestion:
    is_in_doubt = bool(signs) and suggestion.label != "Signal"
    reasons = (*suggestion.reasons, *(f"but it {each}" if is_in_doubt else each for each in signs))
    return replace(suggestion, reasons=reasons, needs_check=is_in_doubt)


def suggest(analysis: AnalysisState[FmriProblem]) -> Suggestions:
    problem, is_first = analysis.problem, analysis.config.edition_used == 1
    fewest, longest = (0, np.inf) if is_first else (_FEWEST_VOLUMES, _LONGEST_STEP)
    regions = regions_of_edition_1(problem) if is_first else find_regions(problem)
    maps, every = z_maps(analysis), courses_of(analysis)
    thresholded = np.array([np.abs(z) * (activity(z) > 0.5) for z in maps])
    at_edge, in_fluid = _spatial_shares(thresholded, regions)
    motion = _mean_of_known(
        [_following_motion(problem, at, own) for at, own in enumerate(every) if len(own) >= fewest]
    )
    steps = zip(every, problem.repetition_times, strict=True)
    median = _mean_of_known([_median_frequency(own, s) for own, s in steps if s and s <= longest])
    rules, unjudged = {"Movement": _movement(at_edge, motion)}, {}
    if regions.fluid is None:
        unjudged["Ventricles"] = "The scan is not in MNI space, so the ventricles are not known."
    else:
        rules["Ventricles"] = _fluid(in_fluid)
    if median is None:
        unjudged["High frequency"] = (
            "High frequencies are not judged, for want of volumes or a repetition time."
        )
    else:
        rules["High frequency"] = _high_frequency(median)
    if not is_first:
        rules["MRI"] = _scanner(problem, maps, thresholded)
        unjudged |= _out_of_range(problem, regions)
    rules = {label: rule for label, rule in rules.items() if label not in unjudged}
    found = [_suggestion(index, rules) for index in range(len(maps))]
    if not is_first:
        found = list(map(_weighed, found, signs_of_signal(analysis)))
    caveats = list(unjudged.values())
    if motion is None and "Movement" in rules:
        has_file = any(problem.motion(at) is not None for at in range(len(every)))
        lack = "There are too few volumes to fit" if has_file else "There is no file of"
        caveats.insert(0, f"{lack} head motion, so movement is judged by the edge alone.")
    return Suggestions("ICA-AROMA's rules", "score", found, caveats, unjudged)
