import csv
from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy.io import loadmat

from data_loaders.eeg.montages import positions
from picard_lab.kinds.eeg.pictures import peak_row
from picard_lab.kinds.eeg.units import unit_of
from picard_lab.model.analysis import Suggestion, Suggestions
from tests.support.eeg import (
    NAMES,
    RATE,
    analysed,
    assert_same,
    exported,
    flat,
    from_signals,
    prepared,
    signals,
)

CASES = {
    "eeg": ("eeg/eeglab_data.set", {"stop": 30.3, "bad_channels": ["F3"], "reference": "average"}),
    "epochs": ("eeg/eeglab_data_epochs_ica.set", {"stop": 30}),
    "meg with eeg": ("formats/sample_audvis_trunc_raw_sss.fif", {}),
    "device names": ("eeg/S001R03.edf", {"start": 5, "stop": 25, "resample": 100}),
}


@pytest.fixture(scope="module", params=CASES)
def written(request, shared, tmp_path_factory):
    name, options = CASES[request.param]
    problem = prepared(shared / name, **options)
    n_components = None if request.param == "eeg" else 10
    analysis = analysed(problem, excluded=(0, 2), n_components=n_components, max_iter=10)
    folder = tmp_path_factory.mktemp("exports")
    exported(replace(analysis, labels={2: "eye blink"}), folder)
    return analysis, folder


def cleaned(analysis, filtered=True):
    result = analysis.result
    return analysis.problem.cleaned(result.unmixing, result.mixing, analysis.excluded, filtered)


def in_units(recording, data):
    return data * np.array([unit_of(kind)[1] for kind in recording.types])[:, None]


def test_four_runs_are_filtered_apart_joined_and_rid_of_their_blinks(shared, tmp_path):
    paths = sorted(shared.glob("eeg/S001R*.edf"))
    analysis = analysed(prepared(*paths), tol=1e-5)
    assert analysis.problem.matrix.shape == (64, 80_000)
    assert "64 signals x 80,000 samples, 500 s, rank 64" in analysis.problem.summary()
    assert analysis.result.trace.loss[-1] == pytest.approx(0.147866, abs=1e-6)

    peaks = [analysis.problem.signal_names[peak_row(analysis, k)] for k in range(64)]
    blink = next(k for k, name in enumerate(peaks) if name.startswith("Fp"))
    exported(replace(analysis, excluded=(blink,)), tmp_path, "cleaned-raw.fif", "*-ica.fif")
    assert mne.preprocessing.read_ica(tmp_path / "components-ica.fif").exclude == [blink]
    after = mne.io.read_raw_fif(tmp_path / "cleaned-raw.fif").get_data("Fpz.")[0]
    raws = [mne.io.read_raw_edf(path, preload=True) for path in paths]
    before = np.hstack([raw.filter(1, None).get_data("Fpz.")[0] for raw in raws])
    assert len(after) == 80_000
    assert after.std() < 0.6 * before.std()


def test_mne_cleans_as_we_do_with_the_exported_ica(written):
    analysis, folder = written
    ica, problem = mne.preprocessing.read_ica(folder / "components-ica.fif"), analysis.problem
    assert (ica.exclude, ica.labels_) == ([0, 2], {"eog": [2]})
    assert_same(flat(ica.get_sources(problem.filtered.to_mne())), analysis.sources(), 1e-5)
    for stem, recording in (
        ("cleaned", problem.filtered),
        ("cleaned-unfiltered", problem.unfiltered),
    ):
        if recording.trials is None:
            ours = mne.io.read_raw_fif(folder / f"{stem}-raw.fif")
            assert len(ours.annotations) == len(recording.annotations)
        else:
            ours = mne.read_epochs(folder / f"{stem}-epo.fif")
        assert_same(flat(ours), flat(ica.apply(recording.to_mne())), 1e-5)
        assert not np.allclose(flat(ours), recording.data, rtol=1e-3, atol=0)


def test_the_edf_holds_the_cleaned_recording(written):
    analysis, folder = written
    edf, recording = mne.io.read_raw_edf(folder / "cleaned.edf"), analysis.problem.filtered
    assert edf.ch_names == recording.names
    assert edf.info["sfreq"] == pytest.approx(recording.rate, rel=1e-5)
    expected = flat(cleaned(analysis))
    is_meg = np.isin(recording.types, ["mag", "grad"])[:, None]  # MNE leaves these in fT
    expected = np.where(is_meg, in_units(recording, expected), expected)
    assert_same(edf.get_data(stop=recording.n_samples), expected, 1e-4)
    if recording.trials is None:
        onsets = [m["onset"] for m in edf.annotations if m["description"] != "BAD_ACQ_SKIP"]
        np.testing.assert_allclose(onsets, np.maximum(recording.annotations.onset, 0), atol=1e-4)


def test_the_eeglab_dataset_obeys_eeg_checkset(written):
    analysis, folder = written
    problem, recording = analysis.problem, analysis.problem.filtered
    EEG = loadmat(folder / "components.set", appendmat=False, simplify_cells=True)["EEG"]
    assert np.atleast_3d(EEG["data"]).shape == (EEG["nbchan"], EEG["pnts"], EEG["trials"])
    assert round(EEG["srate"] * (EEG["xmax"] - EEG["xmin"]) + 1) == EEG["pnts"]
    data = EEG["data"].reshape(int(EEG["nbchan"]), -1, order="F")
    assert_same(data, in_units(recording, recording.data), 1e-6)
    rows, unmixing = EEG["icachansind"].astype(int) - 1, EEG["icaweights"] @ EEG["icasphere"]
    assert [EEG["chanlocs"][row]["labels"] for row in rows] == problem.signal_names
    np.testing.assert_allclose(unmixing @ EEG["icawinv"], np.eye(len(unmixing)), atol=1e-8)
    marked = EEG["reject"]["gcompreject"] == 1
    sources = unmixing @ (data[rows] - data[rows].mean(axis=1, keepdims=True))
    expected = in_units(recording, flat(cleaned(analysis)))[rows]
    assert_same(data[rows] - EEG["icawinv"][:, marked] @ sources[marked], expected, 1e-4)

    read = mne.io.read_raw_eeglab if recording.trials is None else mne.read_epochs_eeglab
    again = read(folder / "components.set", verbose="error")
    scalp = recording.rows_of(["eeg"])
    assert_same(flat(again)[scalp], recording.data[scalp], 1e-6)
    np.testing.assert_allclose(
        positions(again.info)[scalp], positions(recording.info)[scalp], atol=1e-6
    )
    if recording.trials is None:
        onsets = np.maximum(recording.annotations.onset, 0)
        np.testing.assert_allclose(again.annotations.onset, onsets, atol=1e-4)
    ica = mne.preprocessing.read_ica_eeglab(folder / "components.set", verbose="error")
    assert ica.n_components_ == analysis.n_components


def test_odd_names_gaps_and_labels_come_through_as_text(tmp_path):
    names, values = ["=1+1", "<b>x</b>", "a\"b'c", "Öl", *NAMES[4:]], signals()
    values[1, 400:500] = np.nan
    analysis = analysed(from_signals("x", values, names, RATE).prepare(), excluded=(1,))
    model = Suggestions("ICLabel", "probability", [Suggestion("brain", 0.9, {})] * 8, [])
    analysis = replace(analysis, labels={1: "=2+2"}, suggestions=model)
    exported(analysis, tmp_path)
    plain = [name.replace("Ö", "O") for name in names]
    assert mne.preprocessing.read_ica(tmp_path / "components-ica.fif").ch_names == plain
    assert mne.io.read_raw(tmp_path / "components.set", verbose="error").ch_names == names
    assert np.isnan(mne.io.read_raw(tmp_path / "cleaned-raw.fif").get_data()).sum() == 100
    edf = mne.io.read_raw(tmp_path / "cleaned.edf")
    assert edf.ch_names == plain
    assert edf.get_data(reject_by_annotation="omit").shape == (8, 2300)
    with (tmp_path / "components.tsv").open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream, delimiter="\t"))
    assert [(row["status"], row["annotate_method"], row["ic_type"]) for row in rows[:2]] == [
        ("good", "ICLabel (model-labelled)", "brain"),
        ("bad", "manual", "'=2+2"),
    ]


def test_names_that_a_format_cannot_hold_are_changed_and_listed(tmp_path):
    names = ["a:b", *(f"a very long channel name {at}" for at in range(7))]
    told = exported(analysed(from_signals("x", signals(), names, RATE).prepare()), tmp_path)
    assert mne.io.read_raw(tmp_path / "cleaned-raw.fif").ch_names == names
    assert mne.preprocessing.read_ica(tmp_path / "components-ica.fif").ch_names[0] == "a_b"
    assert "a:b is a_b" in told["components-ica.fif"]
    assert mne.io.read_raw(tmp_path / "cleaned.edf").ch_names[-1] == "a very long ch~7"
    assert "a very long channel name 6 is a very long ch~7" in told["cleaned.edf"]
