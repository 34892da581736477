"""Labels weighed against evidence, on sources whose nature is known."""

import json
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from mne_icalabel.iclabel import iclabel_label_components

import data_loaders
import picard_lab
from data_loaders.eeg.head.sources import CAP, SOURCES, Sitting, mixing, signals
from picard_lab.analysis.components import suggested_labels
from picard_lab.analysis.marking import Rule, picked
from picard_lab.analysis.workflow import run_workflow
from picard_lab.cli import main
from picard_lab.kinds.eeg.evidence.features import evidence_of
from picard_lab.kinds.eeg.evidence.locked import artefact_windows
from picard_lab.kinds.eeg.evidence.weighing import weigh
from picard_lab.kinds.eeg.kind import KIND
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.config import Config
from picard_lab.model.decomposition import Decomposition
from picard_lab.model.spec import FitSpec
from tests.support.eeg import exported, make_raw, saved

RATE, SECONDS = 250, 60
NAMES = [each.name for each in SOURCES]
RULE = Rule(tuple(KIND.artefacts))


def raw_of(volts, names=CAP, types="eeg"):
    return mne.io.RawArray(volts, mne.create_info(list(names), RATE, types))


def unmixed(raw, maps, **options):
    """By the true maps, so that component i is source i."""
    problem = data_loaders.load(raw).prepare(**options)
    maps = maps / problem.scale[:, None]
    maps = maps * (np.linalg.pinv(maps) @ problem.matrix).std(axis=1)
    result = Decomposition(np.linalg.pinv(maps), maps, problem.matrix.mean(axis=1))
    analysis = AnalysisState(problem, result, FitSpec("picard"))
    return replace(analysis, suggestions=suggested_labels(analysis))


@pytest.fixture(scope="module")
def sources():
    return signals(Sitting(np.random.default_rng(3)))[:, : SECONDS * RATE]


@pytest.fixture(scope="module")
def head(sources):
    return unmixed(raw_of(mixing() @ sources), mixing())


def suggestion_for(analysis, name):
    return analysis.suggestions.components[NAMES.index(name)]


def test_the_rule_takes_the_eyes_the_heart_and_muscle_and_no_brain(head):
    assert picked(head, RULE) == tuple(i for i, s in enumerate(SOURCES) if s.label in RULE.labels)
    assert suggestion_for(head, "loose electrode P4").label == "channel noise"
    assert suggestion_for(head, "mains hum at 50 Hz").label == "line noise"


def test_a_card_says_what_tells_its_component_apart(head):
    heart = suggestion_for(head, "heartbeat")
    assert int(heart.detail.removesuffix(" beats a minute")) == pytest.approx(60 / 0.86, abs=2)
    assert "ICLabel said" in heart.why
    assert sum(heart.scores.values()) == pytest.approx(1, abs=1e-4)
    assert suggestion_for(head, "alpha rhythm under POz").detail == "rhythm at 10 Hz"
    glances = suggestion_for(head, "side glances")
    assert glances.label == "eye blink"
    assert "blink" not in f"{glances.verdict} {glances.why} {glances.detail}"


def test_a_model_that_the_evidence_contradicts_is_left_to_check(head):
    own = evidence_of(head).components[NAMES.index("background under Fpz")]
    doubted = weigh(own, "A model", {"eye blink": 0.99, "brain": 0.01}, {})
    assert (doubted.label, doubted.needs_check) == ("brain", True)
    assert "A model said eye (0.99), but only" in doubted.why


def test_the_first_edition_keeps_the_models_verdicts(head):
    first = suggested_labels(replace(head, config=Config(edition=1)))
    for old, new in zip(first.components, head.suggestions.components, strict=True):
        assert (old.label, old.score) == max(new.scores.items(), key=lambda pair: pair[1])
        assert (old.reasons, old.needs_check) == ((), False)


def test_windows_are_locked_to_the_true_blinks_and_beats(head, sources):
    for label, name in (("eye blink", "blinks"), ("heart beat", "heartbeat")):
        windows, truth = artefact_windows(head)[label], sources[NAMES.index(name)]
        average = windows.mean(truth[None])[0]
        assert abs(windows.times[average.argmax()]) < 0.02
        assert average.max() > 0.85


def test_without_positions_the_blinks_heart_and_muscle_are_still_found(sources):
    unplaced = unmixed(raw_of(mixing() @ sources, [f"Ch{i}" for i in range(32)]), mixing())
    marked = {NAMES[index] for index in picked(unplaced, RULE)}
    assert marked - {"side glances"} == {"blinks", "heartbeat", *NAMES[3:5]}


def test_a_faint_heart_is_removed_on_the_word_of_the_ecg(sources):
    rng, heart = np.random.default_rng(0), sources[NAMES.index("heartbeat")]
    rows = rng.standard_normal((6, len(heart)))
    rows[0] += 0.7 * heart / heart.std()
    maps = 1e-5 * rng.standard_normal((6, 6))
    raw = raw_of(np.vstack([maps @ rows, 1e-3 * heart]), [*"abcdef", "ECG"], ["eeg"] * 6 + ["ecg"])
    analysis = unmixed(raw, maps)
    assert picked(analysis, RULE) == (0,)  # and steady white noise is no muscle
    assert "follows the ECG" in analysis.suggestions.components[0].reasons


@pytest.mark.parametrize("has_stimuli", [True, False])
def test_a_sharp_response_to_regular_stimuli_is_no_heartbeat(has_stimuli):
    rng, time = np.random.default_rng(0), np.arange(30 * RATE) / RATE
    rows = rng.standard_normal((4, len(time)))
    rows[0] += 15 * np.exp(-(((time % 1 - 0.1) / 0.015) ** 2))
    maps = 1e-6 * rng.standard_normal((4, 4))
    raw = raw_of(maps @ rows, "abcd")
    if has_stimuli:
        raw.set_annotations(mne.Annotations(np.arange(30), 0, "flash"))
    assert (unmixed(raw, maps).label_name(0) == "heart beat") != has_stimuli


def test_the_table_of_components_holds_the_reasons_and_the_models_scores(head, tmp_path):
    exported(head, tmp_path, "components.tsv")
    row = pd.read_csv(tmp_path / "components.tsv", sep="\t").iloc[NAMES.index("heartbeat")]
    heart = suggestion_for(head, "heartbeat")
    assert (row["ic_type"], row["reasons"]) == ("heart beat", heart.why)
    assert row["model_brain"] == pytest.approx(heart.scores["brain"], abs=1e-4)


@pytest.mark.slow
def test_a_removal_that_finds_nothing_says_so_everywhere(tmp_path, capsys):
    path = saved(make_raw(names=list("abcdefgh")), tmp_path / "a_raw.fif")
    words = ["fit", str(path), "--remove", "heart", "muscle", "--prepare", "low_pass=20"]
    words += ["--out", str(tmp_path / "out"), "--exports", "report.html", "--json"]
    capsys.readouterr()
    assert main(words) == 0
    said, warned = capsys.readouterr()
    summary = json.loads(said)
    assert summary["labels_not_found"] == ["heart beat", "muscle artifact"]
    assert summary["labels_not_judged"] == ["muscle artifact"]
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    for text in (" ".join(summary["notes"]), warned, report):
        assert "No component is heart beat above 0.8" in text
        assert "muscle artifact, which could not be judged" in text


def test_each_label_may_have_its_own_threshold(sources, tmp_path, capsys):
    chosen = [0, 2, 3, 9, 10, 11]
    raw = raw_of(mixing()[:, chosen] @ sources[chosen, : 30 * RATE], [f"Ch{i}" for i in range(32)])
    words = ["fit", str(saved(raw, tmp_path / "a_raw.fif")), "--remove", "eye", "heart", "muscle"]
    capsys.readouterr()
    assert main([*words, "--threshold", "1", "--threshold", "heart=0.8", "--json"]) == 0
    analysis = picard_lab.run_ica(raw, remove=["eye", "heart"], threshold={"eye": 1})
    removed = analysis.components.query("excluded")
    assert removed["label"].tolist() == ["heart beat"]
    assert json.loads(capsys.readouterr().out)["removed"] == removed.index.tolist()
    with pytest.raises(ValueError, match="muscle artifact, which is not to be removed"):
        analysis.remove(labels="eye", threshold={"muscle": 0.5})


def test_a_targeted_removal_keeps_what_the_label_does_not_name(tmp_path):
    rng, time = np.random.default_rng(0), np.arange(20 * RATE) / RATE
    fast = mne.filter.filter_data(rng.laplace(size=len(time)), RATE, 35, None)
    slow, other = np.sin(2 * np.pi * 6 * time), np.sin(2 * np.pi * 23 * time)
    rows = np.array(
        [fast + slow, 3 * np.sin(2 * np.pi * 60 * time) + other, rng.laplace(size=5000)]
    )
    maps = 1e-5 * rng.standard_normal((3, 3))
    raw = raw_of(maps @ rows, "abc")
    labels = {0: "muscle artifact", 1: "line noise", 2: "eye blink"}
    analysis = replace(unmixed(raw, maps), excluded=(0, 1, 2), labels=labels)
    analysis = replace(analysis, output=replace(analysis.output, targeted=True))
    kept, middle = maps[:, :2] @ [slow, other], slice(3 * RATE, -3 * RATE)
    for cleaned in (KIND.clean(analysis), KIND.apply(analysis, data_loaders.load(raw))[1]):
        error = (cleaned.get_data() - kept)[:, middle]
        assert error.std(axis=1).max() < 0.03 * kept.std()
    losses = exported(analysis, tmp_path, "components-ica.fif", "components.set")
    assert all("removes all of IC 0 and IC 1" in each for each in losses.values())


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_ica_from_eeglab_gets_the_probabilities_of_mne_icalabel(shared, tmp_path):
    raw = mne.io.read_raw(shared / "eeg" / "S001R03.edf").crop(0, 30).load_data()
    mne.datasets.eegbci.standardize(raw)
    raw = raw.pick(raw.ch_names[::4]).filter(1, None)
    fitted = run_workflow(data_loaders.load(raw), Config.of({"tol": 1e-2, "high_pass": 0}))
    exported(fitted, tmp_path, "components.set")
    path = tmp_path / "components.set"
    config = Config(ica=path, remove=("eye",), options={"high_pass": 0})
    ours = run_workflow(data_loaders.load(path), config).suggestions.components
    inst, ica = mne.io.read_raw(path, preload=True), mne.preprocessing.read_ica_eeglab(path)
    expected = iclabel_label_components(inst, ica, backend="onnx")
    np.testing.assert_allclose([list(each.scores.values()) for each in ours], expected, atol=0.02)


def test_one_transient_in_a_short_recording_is_no_heart(shared):
    path = shared / "formats" / "141027_cropped_90Hz_raw.fif"
    labels = picard_lab.run_ica(path, recommended=True, tol=1e-3).components["label"]
    assert "heart beat" not in set(labels)


def test_the_blinks_of_a_headset_without_positions_fall_by_two_thirds(shared):
    path = shared / "formats" / "OpenBCI_GUI-v6-blinks-jawClench-alpha.txt"
    analysis = picard_lab.run_ica(path, recommended=True)
    before, after = (
        each.cleaned().get_data("EXG Channel 0", tmin=4, tmax=7)
        for each in (analysis, analysis.remove(labels="eye"))
    )
    assert np.ptp(after) < np.ptp(before) / 3


@pytest.mark.slow
def test_megnet_does_not_take_the_mains_for_an_eye_or_a_heart(shared):
    info = mne.io.read_info(shared / "formats" / "sample_audvis_trunc_raw_sss.fif")
    sensors = mne.pick_info(info, mne.pick_types(info, meg="mag"))["chs"]
    info = mne.create_info([each["ch_name"] for each in sensors], RATE, "mag")
    for ours, real in zip(info["chs"], sensors, strict=True):
        ours["loc"][:] = real["loc"]
    rows = [Sitting(np.random.default_rng(seed)).mains()[: 61 * RATE] for seed in range(3)]
    from_afar = np.array([each["loc"][9:] for each in sensors]) @ [0.3, 0.5, 1]
    noise = np.random.default_rng(0).standard_normal(len(sensors))
    uneven = np.random.default_rng(1).lognormal(0, 0.5, len(sensors))
    maps = 1e-13 * np.column_stack([from_afar, noise, uneven])
    suggestions = unmixed(mne.io.RawArray(maps @ rows, info), maps).suggestions
    assert suggestions.model == "MEGnet"
    for hum in suggestions.components:
        assert hum.label == "line noise"
        assert hum.scores["other"] > 0.9
