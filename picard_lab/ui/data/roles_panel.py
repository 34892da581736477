"""What the data were taken for, and each column, channel and file, with the means to correct it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import streamlit as st

from data_loaders import DataError, Dataset, Problem
from data_loaders.roles import Assignment, Reason, Role
from data_loaders.wording import counted, listed
from picard_errors import UserError
from picard_lab.model.spec import DataRef
from picard_lab.model.text import for_markdown
from picard_lab.store.data import dataset_of
from picard_lab.ui.data.corrections import corrections_of, keep_edits, key_of
from picard_lab.ui.data.opening import roles_despite_refusal, unsettled_data
from picard_lab.ui.shared.chart import browser_component
from picard_lab.ui.shared.workspace import current_data, store

_KINDS = {"eeg": "EEG or MEG", "fmri": "fMRI", "table": "a table", "audio": "sounds"}
_FITTED = (Role.signal, Role.series)
_VALUES_SHOWN = 4


def kind_in_words(kind: str) -> str:
    return _KINDS.get(kind, kind)


def settled_roles(problem: Problem) -> None:
    if unsettled_data() is None:
        _panel(current_data(), problem.roles, is_asked=False)


def unsettled_roles() -> None:
    if unsettled := unsettled_data():
        _panel(unsettled.data, unsettled.roles, is_asked=True)


@contextmanager
def roles_if_refused() -> Iterator[None]:
    """An earlier run's dataset may raise a question today, which only the roles can settle."""
    try:
        yield
    except UserError as error:
        st.error(for_markdown(error), icon=":material/error:")
        if not unsettled_data():
            data = current_data()
            with suppress(DataError):  # its files have gone
                dataset = dataset_of(store(), data)
                st.caption("Change the roles or the preparation and press **Apply**.")
                _panel(data, roles_despite_refusal(dataset, data), is_asked=True)
        st.stop()


def _panel(data: DataRef, roles: Sequence[Assignment], is_asked: bool) -> None:
    try:
        dataset = dataset_of(store(), data)
    except DataError:  # its files have gone, as the page says beside this
        return
    if not (roles or dataset.other_kinds):
        return
    captions = dataset.captions()
    in_doubt = [captions.get(each.name, each.name) for each in roles if each.in_doubt]
    label = f"**Roles.** {for_markdown(_summary(dataset, roles))}"
    if in_doubt:
        label += f" :orange-badge[{len(in_doubt):,} in doubt]"
    corrections = corrections_of(data, dataset)
    matters = is_asked or bool(data.kind or corrections) or any(_urgency(e) < 3 for e in roles)
    with st.expander(label, matters, key=key_of("panel", data)):
        _kind(data, dataset)
        if in_doubt and not is_asked:  # a refusal has put its own question
            st.markdown(_question(in_doubt))
        if roles:
            rows = [_row(each, captions) for each in sorted(roles, key=_urgency)]
            edits = list(corrections.roles.items())
            # `st.data_editor` offers the same choices in every row, and has pandas imported first.
            browser_component("roles_table", Path(__file__).parent)(
                data={"rows": rows, "edits": edits},
                key=key_of("roles", data),
                on_edits_change=lambda: keep_edits(data),
            )


def _question(names: Sequence[str]) -> str:
    verb = "is" if len(names) == 1 else "are"
    return (
        f"**What {verb} {for_markdown(listed(names, 4))}?** The values cannot tell. Choose a role "
        "and press **Apply**; until then the guess stands."
    )


def _urgency(each: Assignment) -> int:
    """Questions, then the user's own choices, then data that were set aside, then the rest."""
    if each.in_doubt:
        return 0
    if each.reason is Reason.chosen:
        return 1
    if each.part == "file":
        if each.role == Role.not_used and Role.series in each.allowed:
            return 2
        return {Role.series: 5, Role.mask: 5, Role.sidecar: 6}.get(each.role, 7)
    return {Role.signal: 4, Role.time: 3, Role.marker: 3}.get(each.role, 2)


def _summary(dataset: Dataset, roles: Sequence[Assignment]) -> str:
    inner = [each for each in roles if each.part != "file"]
    fitted = Counter(each.part for each in inner or roles if each.role in _FITTED)
    aside = [each.name for each in sorted(inner, key=_urgency) if each.role not in _FITTED]
    aside = list(map(dataset.captions().get, aside, aside))
    unused = sum(e.part == "file" and e.role == Role.not_used and not e.in_doubt for e in roles)
    used = listed([counted(count, part) for part, count in fitted.items()])
    return (
        f"Read as {kind_in_words(dataset.kind)}{f', with {used} to fit' * bool(used)}."
        + f" Set aside: {listed(aside, 4)}." * bool(aside)
        + f" {counted(unused, 'file')} not used." * bool(unused)
    )


def _kind(data: DataRef, dataset: Dataset) -> None:
    if not (dataset.other_kinds or dataset.kind_evidence):
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        if dataset.other_kinds:
            st.segmented_control(
                "Kind of data",
                sorted({dataset.kind, *dataset.other_kinds}),
                default=dataset.kind,
                required=True,
                format_func=lambda kind: f"Read as {kind_in_words(kind)}",
                key=key_of("kind", data),
                persist_state="session",
                label_visibility="collapsed",
            )
        if dataset.kind_evidence:
            why = f"Why {kind_in_words(dataset.kind)}: {dataset.kind_evidence.rstrip('.')}."
            st.caption(for_markdown(why))


def _row(each: Assignment, captions: Mapping[str, str]) -> dict[str, Any]:
    return {
        "name": each.name,
        "caption": captions.get(each.name, each.name),
        "part": each.part,
        "role": each.role,
        "allowed": each.allowed,
        "evidence": each.evidence,
        "values": each.values[:_VALUES_SHOWN],
        "inDoubt": each.in_doubt,
    }
