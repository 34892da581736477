"""From one component of a study, its like in every other recording."""

from dataclasses import dataclass, replace

import streamlit as st

from picard_lab.analysis.likeness import likes
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import component_name
from picard_lab.model.maps import Maps
from picard_lab.model.spec import digest_of
from picard_lab.store.marks import exclude_across_study, excluded_in, labels_in
from picard_lab.store.run import Run
from picard_lab.store.study import Study, kept_maps, kept_picture
from picard_lab.ui.components.chips import label_chip
from picard_lab.ui.shared.frame import link_to
from picard_lab.ui.shared.gallery import Card, gallery
from picard_lab.ui.shared.stored_inputs import saving

_LEAST = "likes-least"


@dataclass(frozen=True)
class _Candidate:
    run: Run
    component: int
    correlation: float  # its size
    is_signal: bool  # labelled as the wanted signal, such as "brain", unlike the template
    card: Card

    def is_included(self, choices: dict[str, bool], least: float) -> bool:
        by_default = self.correlation > least and not self.is_signal
        return not self.card.marked and choices.get(self.card.name, by_default)


def likes_panel(run: Run, index: int) -> None:
    text = "By the correlation of their maps, as MNE's corrmap finds them."
    study = Study.of_run(run)
    if study is None or not st.toggle("Find its like in the study", key="likes", help=text):
        return
    row = st.container(horizontal=True, vertical_alignment="bottom")
    text = "A recording with none above it shows its closest, which is left out."
    least = row.number_input(
        "Least correlation", 0.0, 1.0, 0.9, 0.05, key=_LEAST, help=text, width=170
    )
    candidates, key = _candidates(study, run, index, least), f"likes-{run.id}-{index}"
    choices: dict[str, bool] = st.session_state.setdefault(key, {})
    cards = [replace(each.card, proposed=each.is_included(choices, least)) for each in candidates]

    def mark() -> None:
        """Of the cards that were shown, with any box or threshold that changed a moment ago."""
        now = st.session_state.get(_LEAST, least)
        chosen = [each for each in candidates if each.is_included(choices, now)]
        exclude_across_study(run, [(each.run, each.component) for each in chosen])

    count = sum(card.proposed for card in cards)
    row.button(
        f"Mark these {count} for removal" if count else "Nothing to mark",
        f"mark-{key}-{digest_of([[card.name, card.marked] for card in cards])}",
        on_click=saving(mark),
        type="primary",
        disabled=not count,
    )
    with row:
        link_to("Runs", "Then write the study's files again", {"list": "Studies"}, "arrow_forward")
    signal = kind_of(run.spec.data_kind).labels[0]
    st.caption(
        "Untick any that should stay. A label with a score is model-labelled."
        + f' Those labelled "{signal}" start unticked.' * any(each.is_signal for each in candidates)
    )
    gallery(cards, key, on_toggle=choices.__setitem__, toggles="proposed")


def _candidates(study: Study, run: Run, index: int, least: float) -> list[_Candidate]:
    runs, own, kind = study.distinct_runs(), kept_maps(run), run.spec.data_kind
    maps = {name: kept_maps(each) for name, each in runs.items()}
    signal = kind_of(kind).labels[0]
    is_artefact = label_chip(kind, *labels_in(run, 0), index).label != signal
    candidates = []
    for name, found in likes(Maps(own.sites, own.values[[index]]), maps, least).items():
        marked, labels = excluded_in(runs[name], 0), labels_in(runs[name], 0)
        for like in found:
            component, size = like.component, abs(like.correlation)
            chip = label_chip(kind, *labels, component)
            card = Card(
                component_name(component),
                kept_picture(runs[name], component),
                [name, f"correlation {size:.2f}"],
                component in marked,
                chip=chip.text,
                colour=chip.colour,
                owner=name,
            )
            is_signal = is_artefact and chip.label == signal
            candidates.append(_Candidate(runs[name], component, size, is_signal, card))
    return candidates
