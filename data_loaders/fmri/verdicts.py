"""The role that a scan is given, before it is named for the user."""

from dataclasses import dataclass

from data_loaders.roles import Role


@dataclass(frozen=True)
class Verdict:
    role: Role
    evidence: str
    in_doubt: bool = False


def unused(evidence: str) -> Verdict:
    return Verdict(Role.not_used, evidence)
