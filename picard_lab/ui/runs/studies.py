"""Studies: starting one on the data folder, following it, and reviewing its recordings."""

from pathlib import Path
from typing import Any

import streamlit as st

from data_loaders.files.folders import check_inside
from data_loaders.files.studies import Survey, survey
from data_loaders.wording import counted, listed
from picard_lab.analysis.exporting import offered_exports
from picard_lab.kinds import kind_of
from picard_lab.model.config import THRESHOLD, Config
from picard_lab.model.text import for_markdown
from picard_lab.runs.study.planning import planned
from picard_lab.runs.study.running import start_in_background
from picard_lab.runs.study.summary import MEASURES, Row, recipe_in_words, rows_of, tally
from picard_lab.store.study import Study, studies_in
from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.shared.live import follow, seen_active
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.workspace import store


def has_studies() -> bool:
    """A study writes outside the store, so a workshop's visitors have none."""
    return not CONFIG.workshop and bool(CONFIG.data_folder or store().study_folders())


def studies() -> None:
    known = {str(study.out): study for study in studies_in(store())}
    if CONFIG.data_folder is not None:
        with st.expander("A new study", not known), plain_errors():
            _new_study(CONFIG.data_folder)
    if known:
        study = known[st.selectbox("Study", list(known), help="By the folder that it writes into.")]
        with plain_errors():
            _one_study(study)


@st.cache_data(ttl=10, max_entries=4, show_spinner="Looking through the folder")
def _survey(folder: Path) -> Survey:
    return survey(folder)


def _kept(name: str, help: str) -> dict[str, Any]:
    return {"key": f"study-{name}", "help": help, "persist_state": "session"}


def _new_study(root: Path) -> None:
    inner = sorted(p.name for p in root.iterdir() if p.is_dir() and not p.name.startswith("."))
    left, right = st.columns([1, 2])
    text = "Each recording in it is fitted on its own."
    part = left.selectbox(
        "Folder", ["", *inner], 0, lambda name: name or f"All of {root.name}", **_kept("in", text)
    )
    folder, text = root / part, "A new or empty folder, or that of a study to resume."
    usual = str(folder / "derivatives" / "picard-lab")
    out = right.text_input("Write into", usual, **_kept(f"out-{part}", text))
    found = _survey(folder)
    kind = kind_of(found.kind)
    names = listed(list(found.recordings))
    st.markdown(for_markdown(f"{counted(len(found.recordings), 'recording')}: {names}."))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        text = "Off, each gets the default preparation and Picard."
        is_recommended = st.toggle("Recommended", True, **_kept("recommended", text))
        remove, threshold = [], THRESHOLD
        if kind.suggest:
            text = "Components that the model gives these labels."
            kept = _kept(f"remove-{found.kind}", text)
            remove = st.multiselect("Remove", kind.labels, kind.artefacts, width=380, **kept)
            kept = _kept("above", "The least score of the label.")
            threshold = st.number_input("Above", 0.0, 1.0, THRESHOLD, 0.05, width=130, **kept)
        offered = [each.name for each in offered_exports(found.kind)]
        kept = _kept(f"exports-{found.kind}", "The files to write for each recording.")
        exports = st.multiselect("Exports", offered, placeholder="all", width=300, **kept)
    if st.button("Start the study", type="primary", icon=":material/play_arrow:"):
        check_inside(root, [path for paths in found.recordings.values() for path in paths])
        config = Config(recommended=is_recommended, remove=tuple(remove), threshold=threshold)
        address = "/".join(str(st.context.url).split("/")[:3])
        study = planned(folder, Path(out), config, exports or None, dashboard=address)
        store().add_study(study.out)
        start_in_background(study, CONFIG.scheduler)
        st.rerun()


def _shown(study: Study, rows: list[Row]) -> list[dict[str, Any]]:
    runs, known = study.runs(), [name for name in MEASURES if any(name in row for row in rows)]
    table = []
    for row in rows:
        run, odd = runs.get(row["recording"]), row["outlier"]
        cells = {"Recording": row["recording"], "Status": row["status"]}
        cells["Review"] = run and f"/Components?run={run.id}"
        for name in known:
            cells[MEASURES[name][0]] = (
                "▲ " * (name in odd) + f"{row[name]:.5g}" if name in row else ""
            )
        table.append(cells | {"Note": row["error"] or "▲ Did not converge" * ("fit" in odd)})
    return table


def _one_study(study: Study) -> None:
    is_active = study.state().active and seen_active(study.progress)
    with st.container(horizontal=True, vertical_alignment="center"):
        if is_active:
            st.button("Stop", icon=":material/stop:", on_click=study.progress.request_stop)
        elif any(study.status(member) != "done" for member in study.plan.members):
            text = "Fits what is missing, and writes again whatever has new marks."
            if st.button("Resume", type="primary", icon=":material/play_arrow:", help=text):
                start_in_background(study, CONFIG.scheduler)
                st.rerun()
        st.caption(for_markdown(f"Recipe: {recipe_in_words(study.plan)}. See also index.html."))

    def show() -> None:
        state, rows = study.state(), rows_of(study)
        with st.container(key="run-state"):
            opening = "Running." if state.active else f"{state.phase.title()}."
            st.markdown(for_markdown(f"{opening} {tally(rows)} {state.message}"))
        link = st.column_config.LinkColumn(display_text="Open")
        table = _shown(study, rows)
        st.dataframe(table, hide_index=True, column_config={"Review": link}, placeholder="")
        for row in [each for each in rows if each["error"]][:3]:
            st.error(for_markdown(f"{row['recording']}: {row['error']}"))

    follow(study.progress, show, 1.0) if is_active else show()
