"""An ICA made elsewhere: opening it, and matching it against one of ours."""

from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import streamlit as st

from data_loaders.files.names import ending
from picard_core.metrics import match
from picard_lab.analysis.likeness import map_correlations, maps_of
from picard_lab.analysis.workflow import run_workflow
from picard_lab.figures.matrices import matched_correlations
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.config import Config
from picard_lab.store.data import dataset_of, paths_of
from picard_lab.store.marks import analysis_of, store_analysis
from picard_lab.store.run import Run
from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.frame import go_to
from picard_lab.ui.shared.gallery import cards_of, gallery
from picard_lab.ui.shared.live import settled_fits
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.workspace import add_upload, current_data, store
from picard_lab.ui.workshop import quota

_ALIKE, _MOST_RUNS, _PAIRS_SHOWN = 0.95, 20, 8
_FILE = "MNE's -ica.fif, or EEGLAB's .set, fitted on this recording"
_FOLDER = "A ZIP of this scan's MELODIC folder, or `melodic_IC`, `melodic_mix` and any `labels.txt`"


def import_control(kind: str) -> None:
    if kind_of(kind).read_ica is None:
        return
    key = f"open-ica-{st.query_params.get('run')}"  # so that it closes once the ICA is shown
    with st.popover("Open an ICA", icon=":material/upload:", key=key), plain_errors():
        if is_folder := kind_of(kind).ica_files is not None:
            uploads = st.file_uploader(_FOLDER, accept_multiple_files=True)
        else:
            uploads = [one] if (one := st.file_uploader(_FILE)) else []
        if not uploads or not st.button("Open it", type="primary"):
            return
        (path, *others), data = paths_of(store(), add_upload(uploads)), current_data()
        # As a folder, so that no uploaded file of labels can lead to other files on this server.
        if is_folder and (others or ending(path) != ".zip"):
            path = path.parent
        config = Config(options=data.options, kind=data.kind, ica=path)
        analysis = run_workflow(dataset_of(store(), data), config, data=data)
        if CONFIG.workshop:
            quota.check_matrix(analysis.problem.matrix.size)
            quota.check_run(store(), analysis.problem.matrix.nbytes)
        go_to("Components", {"run": store_analysis(store(), analysis).id})


def _fits_on_the_same_files(run: Run) -> dict[str, tuple[Run, int]]:
    others = (
        each
        for each in store().readable_runs()
        if each.id != run.id
        and each.spec.kind in ("race", "imported")
        and each.spec.data.content_key == run.spec.data.content_key
    )
    return {
        f"{each.spec.labels()[index]}, {each.when}": (each, index)
        for each in islice(others, _MOST_RUNS)
        for index in settled_fits(each)
    }


def matching(run: Run, analysis: AnalysisState[Any]) -> None:
    """By their maps, since the two may differ in band, reference and channels."""
    if not (others := _fits_on_the_same_files(run)):
        st.info("There is no other result on this recording. Fit one on Data or Compare.")
        return
    name = st.selectbox("Against", list(others), width=420, help="A result on the same files.")
    other = analysis_of(store(), *others[name])
    if (correlations := map_correlations(maps_of(analysis), maps_of(other))) is None:
        st.info("These two share too few channels to compare. Choose another result.")
        return
    pairs = match(correlations)
    strength = np.abs(pairs.correlation)
    st.markdown(
        f"**{np.sum(strength > _ALIKE)} of {len(strength)} maps agree above {_ALIKE}.** They are "
        "paired one to one, whatever their order and sign. Here are the first pairs, with the "
        "imported ICA on top."
    )
    shown = np.argsort(pairs.first)[:_PAIRS_SHOWN]
    for side, (each, indices) in enumerate([(analysis, pairs.first), (other, pairs.second)]):
        cards = zip(cards_of(each, indices[shown].tolist()), pairs.correlation[shown], strict=True)
        lines = [replace(card, lines=[f"correlation {r:.3f}"] * side) for card, r in cards]
        gallery(lines, f"match-{side}")
    chart(matched_correlations(correlations, pairs, analysis.fit.label, name), "match")
