"""Preparation options, with a channel or a span left out or brought back."""

from collections.abc import Mapping, Sequence
from typing import Any

from data_loaders.eeg.problem import EegProblem
from data_loaders.options import checked_spans


def _with(options: Mapping[str, Any], **changes: Any) -> dict[str, Any]:
    rest = {name: value for name, value in options.items() if name not in changes}
    return rest | {name: value for name, value in changes.items() if value}


def with_channel_toggled(
    options: Mapping[str, Any], problem: EegProblem, name: str
) -> dict[str, Any]:
    bad = [each for each in options.get("bad_channels") or () if each != name]
    roles = {each: role for each, role in (options.get("roles") or {}).items() if each != name}
    if name in problem.signal_names:
        bad.append(name)
    elif name not in (options.get("bad_channels") or ()):  # the file or a search left it out
        roles[name] = "signal"
    return _with(options, bad_channels=bad, roles=roles)


def with_span_toggled(
    options: Mapping[str, Any], problem: EegProblem, span: Sequence[float]
) -> dict[str, Any]:
    """`span` counts from the problem's first sample. Within a marked one, it unmarks that."""
    start, stop = (round(problem.start + max(0.0, time), 2) for time in sorted(span))
    marked = checked_spans("bad_spans", options.get("bad_spans")) or []
    every = problem.resolved.get("bad_spans") or []
    if around := [each for each in every if each[0] <= start and stop <= each[1]]:
        # The search would only find it again, so what it found becomes the user's.
        others = [each for each in every if each not in around]
        searches = ("find_bad_spans", "find_discontinuities")
        ended = {name: False for name in searches if options.get(name)}
        breaks = problem.resolved.get("discontinuities")
        return _with(options, bad_spans=others, discontinuities=breaks) | ended
    return _with(options, bad_spans=sorted([*marked, *[[start, stop]] * (start < stop)]))
