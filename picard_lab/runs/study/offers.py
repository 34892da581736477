"""The marks of a recording's earlier fits, offered on the matching components of its new one."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from picard_lab.analysis.likeness import map_correlations
from picard_lab.analysis.marking import Rule, rule_of
from picard_lab.model.analysis import component_name
from picard_lab.model.output_options import OutputOptions
from picard_lab.store.files import StoreError
from picard_lab.store.history import NoteKey, edit_notes
from picard_lab.store.marks import labels_in
from picard_lab.store.run import Run
from picard_lab.store.schema import from_json
from picard_lab.store.study import FitRequest, Study, kept_maps, marks_of

LEAST_CORRELATION = 0.8


@dataclass(frozen=True)
class OfferedMark:
    earlier_run: str
    earlier_component: int
    component: int | None  # None if no map matches
    correlation: float
    remove: bool | None  # False where the user kept what the recipe removes; None if only labelled
    label: str

    @property
    def action(self) -> str:
        words = {True: ["remove"], False: ["keep"], None: []}[self.remove]
        return ", ".join([*words, *[f'label "{self.label}"'] * bool(self.label)])

    def __str__(self) -> str:
        earlier = f"earlier {component_name(self.earlier_component)}"
        if self.component is None:
            return f"{earlier} ({self.action}) has no match"
        match = f"as {earlier}, r = {self.correlation:.2f}"
        return f"{component_name(self.component)}: {self.action} ({match})"


def removed_by_rule(run: Run, rule: Rule) -> set[int]:
    model = labels_in(run, 0)[1]
    return {
        index for index, each in enumerate(model.components if model else ()) if rule.marks(each)
    }


def output_of(run: Run) -> OutputOptions | None:
    return from_json(OutputOptions, stored) if (stored := marks_of(run).get("finish")) else None


def hand_marks(run: Run, request: FitRequest) -> dict[int, bool]:
    """Whether a component is removed, wherever the user decided that, and not the rule."""
    excluded = set(marks_of(run).get("excluded", ()))
    differing = excluded ^ removed_by_rule(run, rule_of(run.spec.data_kind, request.config))
    differing |= {int(i) for i, is_out in request.by_hand.items() if is_out == (int(i) in excluded)}
    return {index: index in excluded for index in sorted(differing)}


def offered_marks(study: Study, run: Run) -> list[OfferedMark]:
    """Those that the run does not have yet. A later fit's marks overrule an earlier one's."""
    matched: dict[int, OfferedMark] = {}
    unmatched = []
    for earlier in filter(None, map(study.store.run, study.request_of(run).earlier)):
        with suppress(StoreError):  # a damaged fit has nothing to offer
            for offer in _offers(study, earlier, run):
                if offer.component is None:
                    unmatched.append(offer)
                else:
                    matched.setdefault(offer.component, offer)
    marks, wanted = marks_of(run), []
    for index, offer in sorted(matched.items()):
        is_marked = offer.remove in (None, index in marks.get("excluded", ()))
        is_labelled = not offer.label or str(index) in marks.get("labels", {})
        if not (is_marked and is_labelled):
            wanted.append(replace(offer, label="") if is_labelled else offer)
    return wanted + unmatched


def _offers(study: Study, earlier: Run, run: Run) -> list[OfferedMark]:
    then, now = (study.request_of(each).config for each in (earlier, run))
    by_hand, marks = hand_marks(earlier, study.request_of(earlier)), marks_of(earlier)
    labels = {int(index): text for index, text in marks.get("labels", {}).items()}
    # What the same rule removed then, and the user let stand, is the user's choice too.
    is_same_rule = rule_of(earlier.spec.data_kind, then) == rule_of(run.spec.data_kind, now)
    removal = dict.fromkeys(marks.get("excluded", ()) if is_same_rule else (), True) | by_hand
    pairs, offers = _matching_components(earlier, run), []
    for index in sorted({*removal, *labels}):
        match, correlation = pairs.get(index, (None, 0.0))
        if match is not None or index in by_hand or index in labels:
            label = labels.get(index, "")
            offers.append(
                OfferedMark(earlier.id, index, match, correlation, removal.get(index), label)
            )
    return offers


def _matching_components(earlier: Run, run: Run) -> dict[int, tuple[int, float]]:
    """One to one, so that no two marks fall on one component."""
    from scipy.optimize import linear_sum_assignment

    if (signed := map_correlations(kept_maps(earlier), kept_maps(run))) is None:
        return {}
    strengths = np.abs(signed)
    gains = np.where(strengths >= LEAST_CORRELATION, strengths - LEAST_CORRELATION, 0) ** 2
    return {
        int(old): (int(new), round(float(strengths[old, new]), 3))
        for old, new in zip(*linear_sum_assignment(gains, maximize=True), strict=True)
        if strengths[old, new] >= LEAST_CORRELATION
    }


def accept_marks(run: Run, offers: Iterable[OfferedMark]) -> None:
    """As one step for Undo."""
    wanted: dict[NoteKey, bool | str] = {}
    for offer in (each for each in offers if each.component is not None):
        if offer.remove is not None:
            wanted[NoteKey("excluded", str(offer.component), 0)] = offer.remove
        if offer.label:
            wanted[NoteKey("labels", str(offer.component), 0)] = offer.label
    edit_notes(run, lambda _: wanted, "applying the earlier fit's marks")


def dismiss_marks(study: Study, run: Run) -> None:
    """The earlier fits stay in the store."""
    study.set_request(run, replace(study.request_of(run), earlier=[]))
