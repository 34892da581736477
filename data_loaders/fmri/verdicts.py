"""The role that a scan is given, before it is named for the user."""

from dataclasses import dataclass

from data_loaders.roles import CHOSEN, Reason, Role


@dataclass(frozen=True)
class Verdict:
    role: Role
    evidence: str
    in_doubt: bool = False
    reason: Reason | None = None


def unused(evidence: str, reason: Reason | None = None) -> Verdict:
    return Verdict(Role.not_used, evidence, reason=reason)


def as_chosen(role: Role) -> Verdict:
    return Verdict(role, CHOSEN, reason=Reason.chosen)
