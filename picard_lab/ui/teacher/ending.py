"""Taking the tallies home, and leaving nothing of the visitors behind."""

import csv
import io

import streamlit as st

from picard_lab.model.text import for_spreadsheet
from picard_lab.ui.learn import lesson_names
from picard_lab.ui.learn.predictions import all_predictions
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.teacher.room import LIVE_SECONDS
from picard_lab.ui.workshop.classroom import CLASSROOM


def _csv(rows: list[list[object]]) -> bytes:
    stream = io.StringIO()
    csv.writer(stream).writerows(rows)
    return stream.getvalue().encode("utf-8-sig")  # or Excel garbles a nickname's accents


def votes_csv() -> bytes:
    rows: list[list[object]] = [["lesson", "question", "answer", "right", "votes"]]
    for lesson, each in all_predictions():
        name, votes = lesson_names()[lesson], CLASSROOM.votes(each.id)
        rows += [[name, each.question, o, int(o == each.right), votes[o]] for o in each.options]
    return _csv(rows)


def contest_csv() -> bytes:
    """Every try, oldest first. `products` is empty where the fit did not converge."""
    rows: list[list[object]] = [["nickname", "m", "lambda_min", "products"]]
    for visitor, *outcome in CLASSROOM.tries():
        rows.append([for_spreadsheet(CLASSROOM.nickname(visitor)), *outcome])
    return _csv(rows)


@st.fragment(run_every=LIVE_SECONDS)
def _downloads() -> None:
    """Made ahead and kept fresh, so that a click needs no reply from a page that is live."""
    with st.container(horizontal=True):
        for name, content in (("votes", votes_csv()), ("contest", contest_csv())):
            st.download_button(
                f"Download the {name}",
                content,
                f"{name}.csv",
                "text/csv",
                key=f"download-{name}",
                on_click="ignore",
                icon=":material/download:",
            )


def ending() -> None:
    st.markdown("First keep the tallies. They name nobody, but for the contest's nicknames.")
    _downloads()
    st.markdown("Then delete what the class left on this machine.")
    if st.button("Delete the visitors' data", icon=":material/delete:"):
        _confirm()
    if (n_deleted := st.session_state.pop("class-ended", None)) is not None:
        st.success(f"The class has ended. Visitors' spaces deleted: {n_deleted}.")


@st.dialog("Delete the visitors' data?")
def _confirm() -> None:
    st.markdown(
        "This stops their runs, and deletes every upload, run, vote and nickname of this workshop, "
        "yours too. It cannot be undone. The `--data` folder, and your other work, stay."
    )
    with st.container(horizontal=True):
        deletes, keeps = st.button("Delete everything", type="primary"), st.button("Cancel")
    if deletes:
        with plain_errors():
            st.session_state["class-ended"] = CLASSROOM.end()
            for key in ("data", "left", "opened"):  # they name what has gone
                st.session_state.pop(key, None)
            st.rerun()
    if keeps:
        st.rerun()
