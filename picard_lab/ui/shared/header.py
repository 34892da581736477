"""A page's first row: its title, where the user is, and where to go next."""

from functools import cached_property

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from picard_lab.model.text import for_markdown
from picard_lab.store.run import Run
from picard_lab.ui.shared.current_run import address_of
from picard_lab.ui.shared.frame import link_to
from picard_lab.ui.shared.unapplied import unapplied_changes
from picard_lab.ui.shared.workspace import current_data


class Header:
    def __init__(self, title: str) -> None:
        self._title = title
        self.row = st.container(horizontal=True, vertical_alignment="center", gap="small")
        self.row.title(title, anchor=False, width="content")

    @cached_property
    def _place(self) -> DeltaGenerator:
        return self.row.empty()

    def show(self, run: Run | None) -> None:
        """Name the dataset and the run. A page that starts a run calls this again."""
        data = run.spec.data if run else current_data()
        with self._place.container(horizontal=True, width="content"):
            is_behind = self._title != "Data" and bool(unapplied_changes(data))
            badge = " :orange-badge[Changes not applied]" * is_behind
            link_to("Data", f"Dataset: **{for_markdown(data.label)}**{badge}")
            if run is not None:
                name = run.notes().get("name") or f"{run.spec.kind_name}, {run.when}"
                page, query = address_of(run)
                link_to(page, f"Run: **{for_markdown(name)}**", query, icon="history")

    def end(self) -> DeltaGenerator:
        """The row's right end, where the next step goes."""
        return self.row.container(
            horizontal=True, horizontal_alignment="right", vertical_alignment="center"
        )
