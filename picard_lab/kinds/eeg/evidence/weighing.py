"""One suggestion from a model's probabilities and the evidence."""

from collections.abc import Mapping
from dataclasses import replace

from picard_lab.kinds.eeg.evidence.features import Features
from picard_lab.kinds.eeg.evidence.findings import (
    BRAIN,
    ENOUGH,
    EYE,
    LINE,
    OTHER,
    SOME,
    Finding,
    findings_of,
)
from picard_lab.model.analysis import Suggestion


def weigh(
    own: Features, model: str, scores: dict[str, float], unjudged: Mapping[str, str]
) -> Suggestion:
    """`scores` are the probabilities by `model`, and are empty if no model applies."""
    findings = findings_of(own)
    findings |= {label: Finding(label, 0.0, (), "", why) for label, why in unjudged.items()}
    rhythm = findings[BRAIN]
    said = max(scores, key=scores.__getitem__, default="")
    opinion = (f"{model} said {_in_words(said)} ({scores[said]:.2f})",) if said else ()
    if not (artefact := _strongest_artefact(findings, said)):
        suggestion = _by_the_model(findings, scores, opinion) if said else _by_rhythm(rhythm)
        detail = rhythm.detail if rhythm.strength >= SOME else "no rhythm"
        return replace(suggestion, detail=suggestion.detail or detail)
    agrees = artefact.label == said
    # Two witnesses that agree are both wrong less often than either is.
    score = 1 - (1 - artefact.strength) * (1 - scores[said] if agrees else 1)
    return Suggestion(
        artefact.label,
        score,
        scores,
        (*artefact.reasons, *opinion),
        needs_check=not agrees and score <= ENOUGH,
        detail=artefact.detail,
        wording=artefact.wording,
    )


def _in_words(label: str) -> str:
    return "eye" if label == EYE else label  # the models' class holds glances too


def _strongest_artefact(findings: Mapping[str, Finding], said: str) -> Finding | None:
    """Of those with enough evidence the first, as they are ordered from the most specific."""
    artefacts = [each for each in findings.values() if each.label != BRAIN and not each.objection]
    some = [each for each in artefacts if each.strength >= SOME]
    enough = [each for each in some if each.strength > ENOUGH]
    agreed = [each for each in some if each.label == said]
    return next(iter(enough or agreed or sorted(some, key=lambda each: -each.strength)), None)


def _by_the_model(
    findings: Mapping[str, Finding], scores: dict[str, float], opinion: tuple[str, ...]
) -> Suggestion:
    """Its likeliest label that the evidence does not rule out."""
    objections = {label: each.objection for label, each in findings.items() if each.objection}
    said = max(scores, key=scores.__getitem__)
    allowed = {label: p for label, p in scores.items() if label not in objections}
    label, rhythm = max(allowed, key=allowed.__getitem__), findings[BRAIN]
    if label == said:
        own = findings.get(label)
        reasons = rhythm.reasons if label == BRAIN and rhythm.strength >= SOME else ()
        wording = own.wording if own else ""
        return Suggestion(label, scores[label], scores, (*reasons, *opinion), wording=wording)
    share = allowed[label] / (sum(allowed.values()) or 1)
    reasons = (f"{opinion[0]}, but {objections[said]}",)
    if rhythm.strength > ENOUGH:
        label, share, reasons = BRAIN, rhythm.strength, (*rhythm.reasons, *reasons)
    # Power at the mains is measured outright, so a wrong guess of it leaves nothing to check.
    is_settled = label in (BRAIN, OTHER) and (said == LINE or scores[said] < SOME)
    return Suggestion(label, share, scores, reasons, needs_check=not is_settled)


def _by_rhythm(rhythm: Finding) -> Suggestion:
    if rhythm.strength > ENOUGH:
        return Suggestion(BRAIN, rhythm.strength, {}, rhythm.reasons)
    return Suggestion(OTHER, SOME, {}, ("no sign of an artefact, and no clear rhythm",))
