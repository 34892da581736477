"""The form for a dataset's options, drawn from their own labels, help and choices."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import Field, fields, replace
from functools import partial
from typing import Any

import streamlit as st

from data_loaders import DataError, Dataset
from data_loaders.options import by_name_as_text, spans_as_text
from picard_errors import UserError
from picard_lab.model.spec import DataRef
from picard_lab.model.text import for_markdown
from picard_lab.store.data import dataset_of
from picard_lab.ui.data.corrections import SHOWN_AS_ROLES, corrected, corrections_of
from picard_lab.ui.data.opening import Choice, data_in_form, fresh_key, unsettled_data
from picard_lab.ui.shared.unapplied import note_unapplied
from picard_lab.ui.shared.workspace import current_data, store


def preparation_form() -> tuple[Choice | None, bool]:
    """Return what a button asked for, and whether the form holds changes that are not applied."""
    data = data_in_form()
    try:
        with st.spinner("Reading the data", show_time=True):
            dataset = dataset_of(store(), data)
    except DataError:  # its files have gone, as the page says beside this
        return None, False
    corrections = corrections_of(data, dataset)
    with suppress(UserError):  # a file that was made the mask brings choices of its own
        dataset = dataset.with_file_roles(data.options.get("roles"))
    choices = dataset.choices()
    items = [item for item in fields(dataset.options) if _is_open(item, choices)]
    if not (items or corrections or data.options or data.kind):
        return None, False
    key = fresh_key(f"option-{data.key}")
    folded = [item for item in items if item.name in dataset.options.advanced]
    with st.container(border=True):
        # The buttons are on top, so that what they do can be seen however long the form is.
        buttons = st.container(horizontal=True, vertical_alignment="center")
        values = _inputs([item for item in items if item not in folded], data, dataset, key)
        if folded:
            # Open while one of them is in use, or may be what settles an error.
            matter = data != current_data() or any(item.name in data.options for item in folded)
            with st.expander("Advanced", matter):
                values |= _inputs(folded, data, dataset, key)
    changed = {item.name: values[item.name] for item in items if values[item.name] != item.default}
    edited = [
        item.metadata["label"]
        for item in items
        if not _is_same(values[item.name], data.options.get(item.name, item.default))
    ]
    edited += [f"the role of {name}" for name in corrections.roles]
    edited += ["the kind of data"] * bool(corrections.kind)
    if not unsettled_data():
        note_unapplied(data, edited)
    pending = bool(edited)
    owner = f" of {for_markdown(data.label)}" * (data.content_key != current_data().content_key)
    buttons.markdown(f"**Preparation**{owner}", width="stretch")
    if buttons.button("Apply", "apply", type="primary" if pending else "secondary"):
        return partial(corrected, data, changed, corrections), pending
    reset = buttons.button("Defaults", "preparation-reset", type="tertiary")
    return partial(replace, data, options={}, kind=None) if reset else None, pending


def _is_same(shown: Any, applied: Any) -> bool:
    """A script may have given one name, a tuple or an empty list, where a control has a list."""
    if isinstance(shown, list) and isinstance(applied, str):
        return shown == [applied]
    if isinstance(applied, list | tuple):
        return list(applied) == (list(shown) if isinstance(shown, list | tuple) else shown or [])
    return bool(shown == applied)


def _inputs(items: list[Field[Any]], data: DataRef, dataset: Dataset, key: str) -> dict[str, Any]:
    """Two abreast."""
    values: dict[str, Any] = {}
    places: list[Any] = []
    choices, captions = dataset.choices(), dataset.captions()
    for item in items:
        places = places or list(st.columns(2, vertical_alignment="bottom"))
        with places.pop(0):
            value = data.options.get(item.name, item.default)
            allowed = {name: captions.get(name, name) for name in _allowed(item, choices)}
            values[item.name] = _input(item, value, allowed, f"{key}-{item.name}")
    return values


def _allowed(item: Field[Any], choices: Mapping[str, Sequence[str]]) -> list[str]:
    return list(item.metadata.get("choices") or choices.get(item.name, ()))


def _is_open(item: Field[Any], choices: Mapping[str, Sequence[str]]) -> bool:
    """Whether this dataset leaves anything to choose."""
    return item.name not in SHOWN_AS_ROLES and (
        item.metadata["kind"] in ("int", "float", "flag", "text", "spans", "by_name")
        or len(_allowed(item, choices)) > 1
    )


def _input(item: Field[Any], value: Any, allowed: dict[str, str], key: str) -> Any:
    """`allowed` has a caption for each choice."""
    kind = item.metadata["kind"]
    text = f"{item.metadata['help']}\n\nIn messages and scripts, this is `{item.name}`."
    shared: dict[str, Any] = {"label": item.metadata["label"], "help": text, "key": key}
    shared["persist_state"] = "session"  # an unapplied change outlasts a look elsewhere
    if kind == "flag":
        return st.checkbox(value=value, **shared)
    shared["placeholder"] = item.metadata["empty"]
    listing: dict[str, Any] = {"options": list(allowed), "format_func": lambda n: allowed.get(n, n)}
    if kind == "names":
        chosen = [name for name in value or () if name in allowed]
        return st.multiselect(default=chosen, **listing, **shared) or None
    if kind in ("spans", "by_name"):
        as_text = spans_as_text if kind == "spans" else by_name_as_text
        shown = value if isinstance(value, str) else as_text(value)
        typed = st.text_input(value=shown, **shared).strip()
        return value if typed == shown else typed or None
    if kind == "text" or item.metadata.get("auto"):
        typed = st.text_input(value="" if value is None else str(value), **shared).strip()
        return int(typed) if kind == "int" and typed.isdecimal() else typed or None
    # Streamlit lets a field be emptied only if it starts empty, so its value goes by the state.
    if kind == "choice":
        st.session_state.setdefault(key, value)
        return st.selectbox(index=None, **listing, **shared)
    # With limits, the browser would quietly send the old value in place of one beyond them.
    number: Any = int if kind == "int" else float
    st.session_state.setdefault(key, value if value is None else number(value))
    style = "%d" if kind == "int" else "%g"
    return st.number_input(value=None, step=number(1), format=style, **shared)
