"""Codes for what formats 1 and 2 stored only as sentences. These are the releases' own words."""

from dataclasses import replace
from itertools import product
from typing import Any

from data_loaders.problem import Problem
from data_loaders.roles import Reason, Role
from picard_core.result import Diagnosis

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
_ATTACHMENTS = {
    "The task is": Role.events,
    "The confounds are": Role.confounds,
    "Networks are named": Role.templates,
}
_DIAGNOSES = {
    "flatter than a Gaussian": Diagnosis.sub_gaussian,
    "skewed or uneven": Diagnosis.skewed,
    "too close to Gaussian": Diagnosis.gaussian,
}


def diagnoses_in(notes: list[str]) -> list[Diagnosis]:
    return [code for note in notes for words, code in _DIAGNOSES.items() if words in note]


def with_codes(problem: Problem) -> Problem:
    roles = [replace(r, reason=r.reason or _REASONS.get(r.evidence)) for r in problem.roles]
    more: dict[str, Any] = {}
    if getattr(problem, "attachment_notes", None) == {}:
        pairs = product(_ATTACHMENTS.items(), problem.notes)
        more["attachment_notes"] = {r: note for (start, r), note in pairs if note.startswith(start)}
    return replace(problem, roles=roles, **more)
