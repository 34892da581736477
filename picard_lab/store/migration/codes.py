"""Codes for what formats 1 and 2 stored only as sentences. These are the releases' own words."""

from dataclasses import replace

from data_loaders.problem import Problem
from data_loaders.roles import Reason

_REASONS = {
    "your choice": Reason.chosen,
    "marked as bad": Reason.marked_bad,
    "having gaps (NaN) in over 20% of the samples": Reason.gappy,
    "flat": Reason.flat,
    "the reference": Reason.new_reference,
    "too many for so few samples": Reason.too_many,
    "all zero, as the recording's own reference is": Reason.original_reference,
    "not among those chosen": Reason.not_selected,
}


def with_codes(problem: Problem) -> Problem:
    roles = [replace(r, reason=r.reason or _REASONS.get(r.evidence)) for r in problem.roles]
    return replace(problem, roles=roles)
