"""From one component of a study, its like in every other recording."""

import streamlit as st

from picard_lab.analysis.likeness import likes
from picard_lab.model.analysis import component_name
from picard_lab.model.maps import Maps
from picard_lab.store.marks import change_excluded, excluded_in
from picard_lab.store.run import Run
from picard_lab.store.study import Study, kept_maps, kept_picture
from picard_lab.ui.shared.frame import link_to
from picard_lab.ui.shared.gallery import Card, gallery


def likes_panel(run: Run, index: int) -> None:
    text = "By the correlation of their maps, as MNE's corrmap finds them."
    study = Study.of_run(run)
    if study is None or not st.toggle("Find its like in the study", key="likes", help=text):
        return
    runs, own = study.runs(), kept_maps(run)
    row = st.container(horizontal=True, vertical_alignment="bottom")
    text = "A recording with none above it shows its closest, which is not marked."
    least = row.number_input("Least correlation", 0.0, 1.0, 0.9, 0.05, help=text, width=170)
    maps = {name: kept_maps(each) for name, each in runs.items()}
    found = likes(Maps(own.sites, own.values[[index]]), maps, least)
    members = [(name, like) for name in found for like in found[name]]
    marked = {name: excluded_in(each, 0) for name, each in runs.items()}
    passing = [
        (name, like)
        for name, like in members
        if abs(like.correlation) > least and like.component not in marked[name]
    ]
    label = f"Mark these {len(passing)} for removal" if passing else "Nothing to mark"
    if row.button(label, "mark-likes", type="primary", disabled=not passing):
        for name, like in passing:
            change_excluded(runs[name], 0, {like.component: True})
        st.rerun()
    with row:
        link_to("Runs", "Then write the study's files again", {"list": "Studies"}, "arrow_forward")
    cards = [
        Card(
            component_name(like.component),
            kept_picture(runs[name], like.component),
            [name, f"correlation {abs(like.correlation):.2f}"],
            like.component in marked[name],
            proposed=(name, like) in passing,
        )
        for name, like in members
    ]
    gallery(cards, "likes")
