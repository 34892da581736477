"""Recommended, labels, events, dipoles and the drawn head, against what is known to be true."""

from dataclasses import replace

import mne
import numpy as np
import pytest

import data_loaders
import picard_core
from data_loaders.eeg.head import anatomy
from data_loaders.eeg.montages import has_position
from picard_lab.analysis.components import removal_doubts
from picard_lab.analysis.summary import summarise
from picard_lab.analysis.workflow import run_workflow
from picard_lab.cli import main
from picard_lab.kinds.eeg import labels
from picard_lab.kinds.eeg.cleaning import cleaned_recording
from picard_lab.kinds.eeg.dipoles import dipole_of
from picard_lab.kinds.eeg.evoked import event_windows
from picard_lab.kinds.eeg.head import flattened
from picard_lab.kinds.eeg.marking import with_channel_toggled, with_span_toggled
from picard_lab.kinds.eeg.topographies import scalps
from picard_lab.model.config import Config
from picard_lab.model.spec import FitOptions
from tests.support.eeg import (
    NAMES,
    RATE,
    artefact_free,
    from_signals,
    make_raw,
    prepared,
    saved,
    signals,
)

ARTEFACTS = ("eye", "heart", "muscle", "line noise", "channel noise")


@pytest.fixture(scope="module")
def head():
    return data_loaders.load_builtin("simulated-head")


@pytest.fixture(scope="module")
def recommended(head):
    return run_workflow(head, Config(recommended=True, remove=ARTEFACTS, threshold=0.5))


def component_of(analysis, name):
    truth = analysis.problem.true_sources[analysis.problem.true_names.index(name)]
    return int(np.abs(np.corrcoef(truth, analysis.sources())[0, 1:]).argmax())


def test_recommended_removes_the_blinks_of_a_real_recording_with_no_caveat(shared):
    dataset = data_loaders.load(shared / "eeg" / "S001R03.edf")
    analysis = run_workflow(dataset, Config(recommended=True, remove=("eye",)))
    assert (analysis.result.status, analysis.suggestions.caveats) == ("converged", [])
    assert any("average reference" in note for note in summarise(analysis)["notes"])
    row = analysis.problem.filtered.names.index("Fp1.")
    after = 1e6 * np.ptp(cleaned_recording(analysis).data[row])
    assert after < 450


def test_a_channel_of_noise_is_found_and_interpolated_and_a_burst_is_left_out(shared, tmp_path):
    raw = mne.io.read_raw_edf(shared / "eeg" / "S001R03.edf", preload=True, verbose="error")
    row, rng, whole = raw.ch_names.index("C3.."), np.random.default_rng(0), raw.copy()
    raw._data[row] = 8e-5 * rng.standard_normal(raw.n_times)
    raw._data[:, 8000:8160] += 1e-3 * rng.standard_normal((64, 160))
    raw.save(tmp_path / "spoilt_raw.fif", verbose="error")
    request = Config(recommended=True, fit_options=FitOptions(max_iter=3))
    analysis = run_workflow(data_loaders.load(tmp_path / "spoilt_raw.fif"), request)
    kept = analysis.problem.kept
    assert "C3.." not in analysis.problem.signal_names
    assert not kept[8000:8160].any()
    assert kept.mean() > 0.95
    truth = whole.filter(1, None, verbose="error").set_eeg_reference(verbose="error").get_data()
    assert np.corrcoef(cleaned_recording(analysis).data[row, kept], truth[row, kept])[0, 1] > 0.8


def test_cleaning_brings_the_data_and_the_averages_closer_to_the_brains_own(head, recommended):
    problem = recommended.problem
    truth = artefact_free(head).prepare(**problem.resolved).filtered.data
    versions = problem.filtered.data, cleaned_recording(recommended).data
    errors = {"data": [1e6 * (each - truth).std() for each in versions]}
    for name, windows in event_windows(problem).items():
        errors[name] = [1e6 * windows.average(each - truth).std() for each in versions]
    assert set(errors) == {"data", "target", "standard"}
    for before, after in errors.values():
        assert after < 0.6 * before


def test_event_averages_are_mnes(shared):
    problem = data_loaders.load(shared / "eeg" / "S001R03.edf").prepare()
    raw, windows = problem.filtered.to_mne(), event_windows(problem)["T1"]
    epochs = mne.Epochs(raw, event_id="T1", tmin=-0.2, tmax=0.8, baseline=(None, -1e-3))
    assert len(windows.starts) == len(epochs.drop_bad())
    np.testing.assert_allclose(windows.average(raw.get_data()), epochs.average().data, atol=1e-12)
    np.testing.assert_allclose(
        windows.trials(raw.get_data()[3]), epochs.get_data()[:, 3], atol=1e-12
    )


def test_large_trigger_codes_stay_separate_kinds_of_event(tmp_path):
    raw = make_raw(types=["eeg"] * 7 + ["stim"], names=[*NAMES[:7], "STI"])
    raw._data[7] = 0
    raw._data[7, [200, 600, 1000]], raw._data[7, [400, 800, 1200]] = 2**20 + 1, 2**20 + 2
    windows = event_windows(prepared(saved(raw, tmp_path / "x_raw.fif")))
    onsets = {name: (each.starts + RATE // 5).tolist() for name, each in windows.items()}
    assert onsets == {"STI: 1048577": [200, 600, 1000], "STI: 1048578": [400, 800, 1200]}


@pytest.mark.parametrize("source", ["mu rhythm under C3", "alpha rhythm under POz"])
def test_a_simulated_dipole_is_located_from_its_component(recommended, source):
    dipole = dipole_of(recommended, component_of(recommended, source))
    distance = np.linalg.norm(dipole.position - anatomy.place_under(source.split()[-1]))
    assert distance < 0.010
    assert dipole.residual_variance < 0.05


def test_a_loose_electrode_is_no_dipole(recommended):
    assert (
        dipole_of(recommended, component_of(recommended, "loose electrode P4")).residual_variance
        > 0.15
    )


@pytest.mark.parametrize("name", ["S001R03.edf", "eeglab_data.set"])
def test_the_head_is_drawn_as_eeglab_draws_it(shared, name):
    info = data_loaders.load(shared / "eeg" / name).prepare().info
    ((scalp,), _), names = scalps(info), [each.lower().strip(".") for each in info.ch_names]
    radius = np.max(scalp.outlines["head"][0])
    for site, place in {"fpz": (0, 1), "oz": (0, -1), "t7": (-1, 0), "cz": (0, 0)}.items():
        drawn = scalp.sites[scalp.pooling[:, names.index(site)].argmax()] / radius
        np.testing.assert_allclose(drawn, place, atol=0.12)


@pytest.mark.parametrize("cap", ["biosemi128", "biosemi160", "biosemi256"])
def test_biosemis_sockets_are_not_taken_for_the_sites_of_the_same_names(cap):
    places = mne.channels.make_standard_montage(cap).get_positions()["ch_pos"]
    data = signals(n_channels=len(places))
    dataset = from_signals("x", data, list(places), RATE)
    # These caps are spheres about the origin, with A1 at the top.
    right, front, up = np.array(list(places.values())).T
    radii = np.arctan2(np.hypot(right, front), up) / (np.pi / 2)
    drawn = flattened(dataset.prepare().info)
    expected = radii * np.exp(1j * np.arctan2(front, right))
    np.testing.assert_allclose(drawn @ [1, 1j], expected, atol=0.01)
    info = dataset.prepare(montage=cap, add_reference="Cz", reference="average").info
    assert has_position(info).tolist() == [True] * len(places) + [False]


def test_a_sample_of_the_time_gets_the_labels_of_the_whole(recommended, monkeypatch):
    monkeypatch.setattr(labels, "_MOST_SECONDS", 60)
    pairs = zip(
        labels.suggest(recommended).components, recommended.suggestions.components, strict=True
    )
    sure = [(part.label, whole.label) for part, whole in pairs if whole.score > 0.8]
    assert len(sure) > 20
    assert all(part == whole for part, whole in sure)


def test_marks_on_the_traces_become_options_and_can_be_taken_back(head):
    options = {"start": 10.0}
    options = with_channel_toggled(options, head.prepare(**options), "C3")
    options = with_span_toggled(options, head.prepare(**options), (4.0, 2.0))
    assert options == {"start": 10.0, "bad_channels": ["C3"], "bad_spans": [[12.0, 14.0]]}
    problem = head.prepare(**options)
    assert np.flatnonzero(~problem.kept)[0] == 2 * problem.sample_rate
    options = with_span_toggled(with_channel_toggled(options, problem, "C3"), problem, (2.5, 3))
    assert options == {"start": 10.0}


def test_a_share_of_the_variance_keeps_what_scikit_learn_keeps(eeglab):
    from sklearn.decomposition import PCA

    expected = PCA(0.95).fit(eeglab.matrix.T).n_components_
    assert len(picard_core.fit(eeglab.matrix, n_components=0.95, max_iter=1).unmixing) == expected
    assert FitOptions(n_components=0.95).on(eeglab).n_components == expected


@pytest.mark.slow
def test_megnet_finds_the_eyes_in_a_helmet_of_magnetometers(shared, head, tmp_path):
    real = mne.io.read_raw(shared / "formats" / "sample_audvis_trunc_raw_sss.fif", verbose="error")
    info = real.load_data().del_proj().pick("mag").resample(head.recording.rate).info
    rng = np.random.default_rng(0)
    directions = rng.standard_normal((18, 3)) * [1, 1, 0.5] + [0, 0, 0.7]
    places = [0, 0, 0.04] + 0.06 * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    points = {"rr": np.vstack([[[-0.033, 0.08, 0.0], [0.033, 0.08, 0.0]], places])}
    space = mne.setup_volume_source_space(pos=points | {"nn": np.tile([0.0, 0, 1], (20, 1))})
    sphere = mne.make_sphere_model((0, 0, 0.04), None)
    gain = mne.make_forward_solution(info, None, space, sphere, eeg=False)["sol"]["data"]
    gain = gain.reshape(len(gain), 20, 3)
    maps = np.einsum("spk,pk->sp", gain[:, 2:], rng.standard_normal((18, 3)))
    maps = np.column_stack([8 * (gain[:, 0] + gain[:, 1]) @ [0, 0, 1], maps])
    sources = head.true_sources[[0, *range(9, 27)], : round(62 * info["sfreq"])]
    data = 1e-8 * maps @ (sources / sources.std(axis=1, keepdims=True))
    data += 0.02 * data.std() * rng.standard_normal(data.shape)
    mne.io.RawArray(data, info).save(tmp_path / "meg_raw.fif")
    request = Config(recommended=True, remove=("eye",), fit_options=FitOptions(tol=1e-4))
    analysis = run_workflow(data_loaders.load(tmp_path / "meg_raw.fif"), request)
    blink = np.abs(np.corrcoef(maps[:, 0], analysis.result.mixing.T)[0, 1:]).argmax()
    assert (analysis.suggestions.model, analysis.n_components) == ("MEGnet", 20)
    assert analysis.excluded == (blink,)

    short = data_loaders.load(tmp_path / "meg_raw.fif").prepare(stop=30)
    (reason, *_) = labels.suggest(replace(analysis, problem=short, excluded=())).caveats
    assert "MEGnet needs 60 s of continuous data" in reason


def test_the_command_says_where_a_removal_adds_to_the_recording(shared, tmp_path, capsys):
    command = ["fit", str(shared / "vendors" / "MB0400FU.EEG"), "--recommended", "--exclude", "0"]
    command += ["--edition", "1"]  # the second leaves out the jump that causes it
    assert main([*command, "--out", str(tmp_path / "out"), "--exports", "report.html"]) == 0
    for said in (capsys.readouterr().err, (tmp_path / "out" / "report.html").read_text("utf-8")):
        assert "adds most at 1.19 s" in said  # where this recording's amplifier comes on


def test_removing_true_artefacts_raises_no_doubt(recommended):
    assert recommended.excluded
    assert removal_doubts(recommended) == []
