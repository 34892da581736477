"""The teacher's view of a workshop. It shows no visitor's uploads or runs."""

import streamlit as st

from picard_lab.ui.learn.contest import board
from picard_lab.ui.shared.controls import view_switch
from picard_lab.ui.shared.header import Header
from picard_lab.ui.teacher.ending import ending
from picard_lab.ui.teacher.room import LIVE_SECONDS, attendance, invite
from picard_lab.ui.teacher.votes import votes


def contest() -> None:
    text = "Switch it off if a nickname should not be projected."
    named = st.toggle("Show nicknames", True, key="named", help=text, persist_state="session")
    st.caption("The class enters on Learn, under **Class contest**.")
    st.fragment(run_every=LIVE_SECONDS)(board)(named)


VIEWS = {"Invite": invite, "Votes": votes, "Contest": contest, "End the class": ending}

with Header("Your class").row:
    view = view_switch("View", VIEWS, "view")
stage, side = st.columns([3, 1], gap="large")
with side:
    attendance()
with stage:
    VIEWS[view]()
