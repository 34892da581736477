"""What the user has changed in the roles table, and what Apply makes of it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from data_loaders import Dataset
from data_loaders.roles import Assignment, of_files
from picard_errors import UserError
from picard_lab.model.spec import DataRef
from picard_lab.store.data import dataset_of
from picard_lab.ui.data.opening import fresh_key, unsettled_data
from picard_lab.ui.shared.workspace import store, with_companions

# Scripts choose signals with these options too. The page has only the roles, which show the effect.
SHOWN_AS_ROLES = ("columns", "channels")


@dataclass(frozen=True)
class Corrections:
    """False if there are none."""

    kind: str | None
    roles: Mapping[str, str]

    def __bool__(self) -> bool:
        return bool(self.kind or self.roles)


def key_of(control: str, data: DataRef) -> str:
    return fresh_key(f"{control}-{data.key}")


def corrections_of(data: DataRef, dataset: Dataset) -> Corrections:
    """From the controls' state, since Apply is drawn before them."""
    kind = st.session_state.get(key_of("kind", data))
    edits = st.session_state.get(key_of("edits", data), {})
    return Corrections(None if kind == dataset.kind else kind, edits)


def keep_edits(data: DataRef) -> None:
    """The table's own state goes with the page."""
    edits = st.session_state[key_of("roles", data)].get("edits")
    st.session_state[key_of("edits", data)] = dict(edits or ())


def corrected(data: DataRef, options: dict[str, Any], corrections: Corrections) -> DataRef:
    """`data` with the form's `options`, the roles that were chosen before, and the corrections."""
    earlier = data.options.get("roles") or {}
    if unsettled := unsettled_data():  # a role that was refused is not in the table to be undone
        earlier = _possible(earlier, unsettled.roles)
    roles = {**earlier, **corrections.roles}
    if options.get("table") == data.options.get("table"):
        options = options | {n: data.options[n] for n in SHOWN_AS_ROLES if n in data.options}
    data = replace(data, kind=corrections.kind or data.kind)
    dataset = dataset_of(store(), data)
    if corrections.kind:
        options = {name: value for name, value in options.items() if _takes(dataset, name, value)}
        roles = _possible(roles, dataset.roles(**options)) if roles else {}
    with suppress(UserError):  # `prepare` will say it, where the form can mend it
        roles = _still_there(roles, dataset, options)
        roles = _needed(roles, dataset, options)
    return with_companions(replace(data, options=options | ({"roles": roles} if roles else {})))


def _possible(roles: Mapping[str, str], table: list[Assignment]) -> dict[str, str]:
    allowed = {each.name: each.allowed for each in table}
    return {name: role for name, role in roles.items() if role in allowed.get(name, ())}


def _still_there(
    roles: dict[str, str], dataset: Dataset, options: dict[str, Any]
) -> dict[str, str]:
    """Without those of columns that the options took away, as another sheet does."""
    with suppress(UserError):
        if not roles or dataset.roles(**options, roles=roles):
            return roles
    of_file = {name: roles[name] for name in of_files(roles, dataset.file_places)}
    possible = _possible(roles, dataset.roles(**options, roles=of_file))
    kept = {*of_file, *possible, *dataset.captions().values()}
    return {name: role for name, role in roles.items() if name in kept}


def _takes(dataset: Dataset, name: str, value: Any) -> bool:
    try:
        dataset.options.checked({name: value}, dataset.choices())
    except UserError:
        return False
    return True


def _needed(roles: dict[str, str], dataset: Dataset, options: dict[str, Any]) -> dict[str, str]:
    """Without those that were set back to the guess, unless the others depend on them."""
    if not roles:
        return roles
    sure = {each.name: each.role for each in dataset.roles(**options) if not each.in_doubt}
    fewer = {name: role for name, role in roles.items() if sure.get(name) != role}

    def outcome(chosen: dict[str, str]) -> list[tuple[str, str, bool]]:
        return [(e.name, e.role, e.in_doubt) for e in dataset.roles(**options, roles=chosen)]

    return fewer if fewer == roles or outcome(fewer) == outcome(roles) else roles
