"""The verdicts that scans most often get."""

from data_loaders.roles import CHOSEN, Reason, Role
from data_loaders.roles import Verdict as Verdict


def unused(evidence: str, reason: Reason | None = None) -> Verdict:
    return Verdict(Role.not_used, evidence, reason=reason)


def as_chosen(role: Role) -> Verdict:
    return Verdict(role, CHOSEN, reason=Reason.chosen)
