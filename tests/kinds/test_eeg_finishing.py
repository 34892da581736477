"""The cleaned recording's rate, band and bad channels, against MNE and a known truth."""

import json
import tracemalloc
from dataclasses import replace

import edfio
import mne
import numpy as np
import pytest

import data_loaders
from data_loaders.eeg.channels import make_montage
from picard_lab.cli import main
from picard_lab.kinds.eeg.cleaning import cleaned_recording, describe_output
from picard_lab.kinds.eeg.exports import EXPORTS
from picard_lab.kinds.eeg.writing.edf_file import write_edf
from picard_lab.model.output_options import OutputOptions
from tests.support.eeg import analysed, assert_same, make_raw, prepared, saved

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def read(path):
    return mne.io.read_raw_fif(path, preload=True, verbose="error")


@pytest.fixture
def recording(tmp_path):
    raw = make_raw().set_montage(make_montage())
    raw.info["bads"] = ["C3"]
    return saved(raw, tmp_path / "a_raw.fif")


def fit(path, out, *more):
    arguments = [
        "fit",
        path,
        "--out",
        out,
        "--exclude",
        0,
        2,
        "--exports",
        "*.fif",
        "*.json",
        *more,
    ]
    return main(list(map(str, arguments)))


def test_a_resampled_fit_cleans_at_the_original_rate_as_mne_would(recording, tmp_path, capsys):
    options = ["--prepare", "resample=100", "--prepare", "reference=average"]
    finish = ["--original-rate", "--interpolate", "--clean-band", "0.5", "70"]
    out = tmp_path / "out"
    assert fit(recording, out, *options, *finish) == 0
    said = capsys.readouterr().out
    assert "cleaned at the original 200 Hz" in said
    assert "by spherical splines: C3." in said
    assert "C3" in json.loads((out / "settings.json").read_text())["cleaning"][-1]
    assert not (out / "cleaned.edf").exists()

    ica = mne.preprocessing.read_ica(out / "components-ica.fif")
    whole = read(recording).set_eeg_reference()
    in_band = whole.copy().filter(0.5, 70)
    for name, raw in {"cleaned-unfiltered-raw.fif": whole, "cleaned-raw.fif": in_band}.items():
        ours, theirs = read(out / name), ica.apply(raw).interpolate_bads()
        assert (ours.info["sfreq"], ours.info["bads"]) == (200, [])
        assert_same(ours.get_data(), theirs.get_data(), 1e-3 if raw is in_band else 1e-5)


def test_by_default_it_leaves_as_it_was_fitted(recording, tmp_path):
    assert fit(recording, tmp_path / "out", "--prepare", "resample=100") == 0
    ours = read(tmp_path / "out" / "cleaned-raw.fif")
    assert (ours.info["sfreq"], ours.info["highpass"], ours.info["bads"]) == (100, 1, ["C3"])


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--clean-band", "40", "1"], "Put the lower first"),
        (["--clean-band", "none", "150"], "sampled at 200 Hz"),
        (["--exports", "cleaned.fif"], "Use any of: result.npz"),
        (["--kind", "table", "--interpolate", "--exports", "*.csv"], "are for EEG and MEG"),
    ],
)
def test_what_cannot_be_is_refused(recording, tmp_path, capsys, more, message):
    assert fit(recording, tmp_path / "out", *more) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_flat_channel_is_mended_and_one_without_a_place_is_named(tmp_path):
    raw = make_raw(names=["Fp1", "Fp2", "C3", "C4", "Cz", "O1", "O2", "spare"])
    raw[3, :] = 0.0
    raw.info["bads"] = ["spare"]
    analysis = analysed(prepared(saved(raw, tmp_path / "a_raw.fif")), max_iter=3)
    analysis = replace(analysis, output=OutputOptions(interpolate=True))
    mended, left = describe_output(analysis)
    assert mended.endswith(": C4.")
    assert left.startswith("Not interpolated, and left as recorded: spare.")
    cleaned = cleaned_recording(analysis)
    assert cleaned.info["bads"] == ["spare"]
    assert cleaned.data[3].std() > 1e-6
    assert not analysis.problem.filtered.data[3].any()


def test_meg_sensors_are_interpolated_as_by_mne(shared, tmp_path):
    raw = mne.io.read_raw_kit(shared / "vendors" / "MQKIT_125_2sec.con", verbose="error")
    raw.pick(raw.ch_names[:30]).load_data()
    raw.info["bads"] = [raw.ch_names[7]]
    problem = prepared(saved(raw, tmp_path / "a_raw.fif"), high_pass=None)
    analysis = replace(analysed(problem, max_iter=1), output=OutputOptions(interpolate=True))
    theirs = read(tmp_path / "a_raw.fif").interpolate_bads(origin=(0, 0, 0.04))
    assert_same(cleaned_recording(analysis).data, theirs.get_data(), 1e-6)


def test_flat_channels_keep_their_unit_in_edf(shared, tmp_path):
    problem = data_loaders.load(shared / "vendors" / "test_egi_pns.mff").prepare()
    losses = write_edf(problem.filtered, tmp_path / "a.edf")
    signals = edfio.read_edf(tmp_path / "a.edf").signals
    assert {signals[row].physical_dimension for row in problem.filtered.rows_of(["eeg"])} == {"uV"}
    assert not [loss for loss in losses if "1e-" in loss and "multiple" in loss]


def test_no_export_holds_two_copies_of_the_recording(tmp_path):
    names = mne.channels.make_standard_montage("biosemi32").ch_names
    values = 1e-5 * np.random.default_rng(0).laplace(size=(32, 100_000))
    raw = mne.io.RawArray(values, mne.create_info(names, 200, "eeg"))
    problem = prepared(saved(raw, tmp_path / "a_raw.fif"), bad_channels=["Cz"])
    analysis = replace(analysed(problem, max_iter=1), excluded=(0,))
    analysis = replace(analysis, output=OutputOptions(interpolate=True))
    describe_output(analysis)  # imports, and the weights
    for export in EXPORTS:
        tracemalloc.start()
        export.write(analysis, tmp_path / export.name)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 1.8 * values.nbytes, export.name
