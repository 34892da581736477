"""Studies: starting one on the data folder, following it, and reviewing its recordings."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import streamlit as st

from data_loaders.files.folders import check_inside
from data_loaders.files.grouping import LEVELS, group_recordings
from data_loaders.files.studies import Survey, survey
from data_loaders.wording import counted, listed
from picard_errors import UserError
from picard_lab.analysis.exporting import offered_exports
from picard_lab.kinds import kind_of, study_support_of
from picard_lab.model.config import THRESHOLD, Config
from picard_lab.model.keywords import with_controls
from picard_lab.model.spec import digest_of
from picard_lab.model.text import for_markdown
from picard_lab.runs.study.joining import describe_groups
from picard_lab.runs.study.planning import kind_as_read, plan_today, planned, resumed, whole
from picard_lab.runs.study.running import start_in_background
from picard_lab.runs.study.summary import (
    MEASURES,
    Row,
    absent_in_words,
    recipe_in_words,
    rows_of,
    tally,
)
from picard_lab.store.files import StoreError
from picard_lab.store.study import Join, Member, Study, differences, studies_in
from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.shared.frame import link_to
from picard_lab.ui.shared.live import follow, seen_active
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.workspace import store

_USUAL_PLACE = "derivatives/picard-lab"
_MOST_NOTES, _MOST_GROUPS = 5, 4


def has_studies() -> bool:
    """A study writes outside the store, so a workshop's visitors have none."""
    return not CONFIG.workshop and bool(CONFIG.data_folder or store().study_folders())


def studies() -> None:
    if CONFIG.data_folder is not None:
        _adopt_studies(CONFIG.data_folder)
    known = {str(study.out): study for study in studies_in(store())}
    if CONFIG.data_folder is not None:
        with st.expander("A new study", not known), plain_errors():
            _new_study(CONFIG.data_folder)
    if known:
        study = known[st.selectbox("Study", list(known), help="By the folder that it writes into.")]
        with plain_errors():
            _one_study(study)


def _adopt_studies(root: Path) -> None:
    """Those in the usual place, which may have come here with their recordings."""
    for out in [root / _USUAL_PLACE, *root.glob(f"*/{_USUAL_PLACE}")]:
        if Study(out).exists() and out not in store().study_folders():
            with suppress(StoreError):
                store().add_study(out)


@st.cache_data(ttl=10, max_entries=4, show_spinner="Looking through the folder")
def _survey(folder: Path) -> Survey:
    return survey(folder)


@st.cache_data(ttl=60, max_entries=4, show_spinner=False)
def _kind_as_read(folder: Path) -> str:
    return kind_as_read(_survey(folder), Config())


def _kept(name: str, help: str) -> dict[str, Any]:
    return {"key": f"study-{name}", "help": help, "persist_state": "session"}


def _new_study(root: Path) -> None:
    inner = sorted(p.name for p in root.iterdir() if p.is_dir() and not p.name.startswith("."))
    left, right = st.columns([1, 2])
    text = "One recipe is run over each recording in it."
    part = left.selectbox(
        "Folder", ["", *inner], 0, lambda name: name or f"All of {root.name}", **_kept("in", text)
    )
    folder, text = root / part, "A new or empty folder, or that of a study to resume."
    usual = str(folder / _USUAL_PLACE)
    out = right.text_input("Output folder", usual, **_kept(f"out-{part}", text))
    found = _survey(folder)
    kind_name = _kind_as_read(folder)
    kind = kind_of(kind_name)
    names = listed(list(found.recordings))
    st.markdown(for_markdown(f"{counted(len(found.recordings), 'recording')}: {names}."))
    with st.container():
        join, is_grouped = _join_controls(found)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        text = "Off, each gets the default preparation and Picard."
        is_recommended = st.toggle("Recommended", True, **_kept("recommended", text))
        remove, threshold = [], THRESHOLD
        if kind.suggest:
            text = "Components that the model gives these labels."
            kept = _kept(f"remove-{kind_name}", text)
            remove = st.multiselect("Remove", kind.labels, kind.artefacts, width=380, **kept)
            kept = _kept("above", "The least score of the label.")
            threshold = st.number_input("Above", 0.0, 1.0, THRESHOLD, 0.05, width=130, **kept)
        offered = [each.name for each in offered_exports(kind_name)]
        kept = _kept(f"exports-{kind_name}", "The files to write for each recording.")
        exports = st.multiselect("Exports", offered, placeholder="all", width=300, **kept)
    # A threshold without a label to remove would make the same recipe look like another.
    threshold = threshold if remove else THRESHOLD
    config = Config(recommended=is_recommended, remove=tuple(remove), threshold=threshold)
    with st.container():
        overwrite, is_held = _consent(Study(whole(Path(out))), folder, config, join)
    is_held |= not is_grouped
    if st.button("Start the study", type="primary", icon=":material/play_arrow:", disabled=is_held):
        check_inside(root, [path for paths in survey(folder).recordings.values() for path in paths])
        address = "/".join(str(st.context.url).split("/")[:3])
        with planned(folder, Path(out), config, exports or None, overwrite, address, join) as study:
            _start(study)
        st.rerun()


def _join_controls(found: Survey) -> tuple[Join | None, bool]:
    """Show the groups that would be fitted. Return the choice, and whether it can be followed."""
    if study_support_of(found.kind) is None:
        return None, True
    with st.container(horizontal=True, vertical_alignment="bottom"):
        text = "Short runs need more data than they hold. Each is still cleaned into its own file."
        levels, kept = ["recording", *LEVELS], _kept("join", text)
        level = st.radio("One ICA for each", levels, horizontal=True, **kept)
        if level == "recording":
            return None, True
        text = "A regular expression: recordings in whose paths it finds the same text are joined."
        kept = _kept("pattern", text) | {"placeholder": "guessed from the paths", "width": 300}
        join = Join(level, st.text_input("Group by", **kept).strip())
    with plain_errors():
        groups = group_recordings(list(found.recordings), join.level, join.pattern)
        heading, *lines = map(for_markdown, describe_groups(groups, level))
        with st.container(height=180 if len(lines) > _MOST_GROUPS else "content", border=True):
            st.markdown("\n- ".join([heading, *lines]))
        return join, True
    return join, False


def _consent(study: Study, folder: Path, config: Config, join: Join | None) -> tuple[bool, bool]:
    """Say what starting would replace. Return whether the user agrees, and whether they have to."""
    if not study.exists():
        there = sorted(p.name for p in study.out.glob("*") if not p.name.startswith("."))
        if not there:
            return False, False
        label = "Replace any such results, and write into it"
        warning = (
            f"That folder is not empty: it holds {listed(there)}. Only earlier results of Picard "
            "Lab under the same names would be replaced."
        )
    elif warning := _replaced_in(study, folder, config, join):
        label = "Replace its files"
    else:
        return False, False
    st.warning(for_markdown(warning), icon=":material/warning:")
    with st.container(horizontal=True, vertical_alignment="center"):
        # A tick holds only for the warning that it was given under.
        key = f"study-consent-{digest_of([study.id, warning])}"
        agrees = st.checkbox(label, key=key, help="Only files that Picard Lab wrote are replaced.")
        if _can_resume(study, folder) and st.button("Resume it with its own recipe"):
            _resume(study, folder)
    return agrees, not agrees


def _can_resume(study: Study, folder: Path) -> bool:
    with suppress(StoreError):
        return study.exists() and not _discarded_by(study, folder)
    return False


def _discarded_by(study: Study, folder: Path) -> list[Member]:
    if Path(study.plan.folder) == folder:
        return []
    own = {each.key for each in study.plan.members}
    return [m for m in plan_today(study, folder).absent if m.is_discarded and m.key in own]


def _replaced_in(study: Study, folder: Path, config: Config, join: Join | None) -> str:
    """What would go from the study that is there. "" if this only resumes it."""
    try:
        plan = study.plan
    except StoreError:
        return "That folder holds a study that cannot be read. Its files would be replaced."
    if discarded := _discarded_by(study, folder):
        return (
            f"That folder holds a study of {plan.folder}. The files written for "
            f"{listed([each.name for each in discarded])} would be deleted, once the new study "
            "has a result. Their fits and marks are kept."
        )
    if not differences(plan.config, config) and plan.join == join:
        return ""
    return (
        f"That folder holds a study with another recipe ({recipe_in_words(plan)}). With this one "
        f"({recipe_in_words(replace(plan, config=config, join=join))}), the files written for "
        f"{listed([each.name for each in plan.members])} would be replaced, each once its new "
        "result is whole. Their fits are kept. Marks stay, or are offered on the new components."
    )


def _start(study: Study) -> None:
    with suppress(StoreError):  # a read-only store only cannot list it
        store().add_study(study.out)
    start_in_background(study, CONFIG.scheduler)


def _resume(study: Study, folder: Path | None = None) -> None:
    root, today = CONFIG.data_folder, plan_today(study, folder)
    if root is not None and Path(today.folder).is_relative_to(root):
        known = {each.key for each in Study(study.out).plan.members}
        check_inside(root, [Path(f) for m in today.members if m.key not in known for f in m.files])
    with resumed(study, folder) as again:
        _start(again)
    st.rerun()


def _as_of_today(study: Study) -> Study:
    """With the recordings that have come, gone or changed. Only a move is written down."""
    seen = Study(study.out)
    if study.recordings_folder() != Path(study.plan.folder):
        with suppress(UserError, StoreError), resumed(study):
            seen = Study(study.out)
    try:
        seen.plan = plan_today(seen)
    except UserError as error:
        st.warning(for_markdown(f"{error} If they have moved, choose them under A new study."))
    return seen


def _shown(study: Study, rows: list[Row]) -> list[dict[str, Any]]:
    runs, known = study.runs(), [name for name in MEASURES if any(name in row for row in rows)]
    table = []
    for row in rows:
        run, odd = runs.get(row["recording"]), row["outlier"]
        cells = {"Recording": row["recording"], "Status": row["status"]}
        if study.plan.join:
            cells[study.plan.join.level.title()] = row["group"]
        cells["Review"] = run and f"/Components?run={run.id}"
        for name in known:
            cells[MEASURES[name][0]] = (
                "▲ " * (name in odd) + f"{row[name]:.5g}" if name in row else ""
            )
        notes = [with_controls(row["error"]), "▲ Did not converge." * ("fit" in odd), row["note"]]
        notes += row.get("warnings", ())
        table.append(cells | {"Note": " ".join(filter(None, notes))})
    return table


def _one_study(study: Study) -> None:
    is_active = study.state().active and seen_active(study.progress)
    today = study if is_active else _as_of_today(study)
    with st.container(horizontal=True, vertical_alignment="center"):
        if is_active:
            st.button("Stop", icon=":material/stop:", on_click=study.progress.request_stop)
        elif any(today.status(member) != "done" for member in today.plan.members):
            text = "Fits what is new or changed, and writes again whatever has new marks."
            if st.button("Resume", type="primary", icon=":material/play_arrow:", help=text):
                with plain_errors():
                    _resume(study)
        st.caption(for_markdown(f"Recipe: {recipe_in_words(study.plan)}. See also index.html."))

    def show() -> None:
        state, rows = study.state(), rows_of(today)
        with st.container(key="run-state"):
            opening = "Running." if state.active else f"{state.phase.title()}."
            st.markdown(for_markdown(f"{opening} {tally(rows)} {state.message}"))
        link = st.column_config.LinkColumn(display_text="Open")
        table = _shown(today, rows)
        st.dataframe(table, hide_index=True, column_config={"Review": link}, placeholder="")
        for row in [each for each in rows if each["error"]][:3]:
            st.error(for_markdown(f"{row['recording']}: {row['error']}"))
        runs = today.runs()
        offering = {runs[e["recording"]].id: e for e in rows if e["offered_marks"]}  # once a fit
        for row in list(offering.values())[:_MOST_NOTES]:
            name = row["recording"]
            st.warning(for_markdown(f"{name}: {row['note']}"))
            label = for_markdown(f"Review the earlier marks of {name}")
            link_to("Components", label, {"run": runs[name].id}, "arrow_forward")
        if absent := absent_in_words(today):
            st.caption(for_markdown(absent))

    follow(study.progress, show, 1.0) if is_active else show()
