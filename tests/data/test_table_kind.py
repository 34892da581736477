"""A table is EEG or it is not: the dataset, its options and its problem say the same."""

import json

import mne
import numpy as np
import pandas as pd
import pytest

from data_loaders import DataError, load, load_builtin
from data_loaders.eeg.dataset import EegDataset
from data_loaders.eeg.options import EegOptions
from picard_lab.cli import main
from picard_lab.kinds.eeg.recommending import recommend
from picard_lab.model.config import EDITION

RATE = 250


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The same samples as EDF, as a CSV with no time column, and as two equal sheets."""
    folder = tmp_path_factory.mktemp("eeg")
    recording = load_builtin("simulated-head").recording
    names = recording.names[:12]
    raw = mne.io.RawArray(recording.data[:12, : 20 * RATE], mne.create_info(names, RATE, "eeg"))
    raw.export(folder / "a.edf")
    frame = pd.DataFrame(1e6 * mne.io.read_raw(folder / "a.edf").get_data().T, columns=names)
    frame.to_csv(folder / "a.csv", index=False)
    timed = frame[:500].assign(time=np.arange(500) / RATE)
    timed.to_csv(folder / "timed.csv", index=False)
    with pd.ExcelWriter(folder / "sheets.xlsx") as book:
        timed.to_excel(book, sheet_name="first", index=False)
        timed.rename(columns={names[0]: "AF3"}).to_excel(book, sheet_name="second", index=False)
    return folder


def assert_is(kind, dataset, **options):
    assert dataset.kind == dataset.prepare(**options).kind == kind
    assert isinstance(dataset, EegDataset) == (kind == "eeg")
    assert issubclass(dataset.options, EegOptions) == (kind == "eeg")
    assert dataset.other_kinds == tuple({"eeg", "table"} - {kind})


@pytest.mark.parametrize("kind", [None, "eeg", "table"])
@pytest.mark.parametrize(
    ("name", "options"),
    [("a.csv", {"sample_rate": RATE}), ("timed.csv", {}), ("sheets.xlsx", {"table": "second"})],
)
def test_the_kind_is_settled_by_loading(folder, name, options, kind):
    dataset = load(folder / name, kind=kind)
    assert_is(kind or "eeg", dataset, **options)
    assert_is(kind or "eeg", dataset.with_options(options), **options)
    assert dataset.with_options(options).files == (folder / name,)


def test_each_sheet_has_its_own_channels(folder):
    dataset = load(folder / "sheets.xlsx")
    with pytest.raises(DataError, match="of equal size"):
        dataset.prepare()
    assert "AF3" not in dataset.prepare(table="second", bad_channels=["AF3"]).signal_names
    assert "AF3" in dataset.prepare(table="second").signal_names


def test_without_a_rate_a_tables_options_give_a_table_and_those_of_eeg_ask_for_it(folder):
    dataset = load(folder / "a.csv")
    assert_is("table", dataset.with_options({}))
    assert dataset.with_options({}).files == (folder / "a.csv",)
    with pytest.raises(DataError, match="Set `sample_rate`"):
        dataset.prepare(reference="average")
    with pytest.raises(DataError, match="Set `sample_rate`"):
        dataset.prepare(**recommend(dataset, {}, EDITION).options)


@pytest.mark.parametrize("kind", [None, "eeg"])
def test_recommended_is_what_the_edf_is_given(folder, kind):
    table, edf = load(folder / "a.csv", kind=kind), load(folder / "a.edf")
    advice = recommend(table, {"sample_rate": RATE}, EDITION)
    assert advice == recommend(edf, {}, EDITION)
    assert (advice.options["reference"], advice.options["low_pass"]) == ("average", 100)
    problem, expected = (
        table.prepare(sample_rate=RATE, **advice.options),
        edf.prepare(**advice.options),
    )
    assert problem.signal_names == expected.signal_names
    np.testing.assert_allclose(problem.matrix, expected.matrix, atol=1e-15)


def test_the_command_fits_it_as_its_edf(folder, capsys):
    def summary(*words):
        assert main(["fit", *map(str, words), "--recommended", "--max-iter", "3", "--json"]) in (
            0,
            1,
        )
        return json.loads(capsys.readouterr().out)

    table = summary(folder / "a.csv", "--kind", "eeg", "--prepare", f"sample_rate={RATE}")
    edf = summary(folder / "a.edf")
    assert (table["kind"], table["signal_names"]) == ("eeg", edf["signal_names"])
    assert table["notes"][1:] == edf["notes"]
    assert table["loss"] == pytest.approx(edf["loss"], rel=1e-9)


def test_without_a_rate_the_command_fits_and_exports_a_table(folder, tmp_path):
    words = ["--recommended", "--max-iter", "3", "--exports", "cleaned.csv", "--exclude", "0"]
    assert main(["fit", str(folder / "a.csv"), *words, "--out", str(tmp_path)]) in (0, 1)
    assert pd.read_csv(tmp_path / "cleaned.csv").shape == (20 * RATE, 12)


def test_the_export_has_the_rate_that_was_given(folder, tmp_path):
    words = [f"--prepare={o}" for o in (f"sample_rate={RATE}", "resample=100", "reference=average")]
    words += ["--original-rate", "--max-iter", "3", "--exclude", "0", "--out", str(tmp_path)]
    assert main(["fit", str(folder / "a.csv"), *words, "--exports", "cleaned-raw.fif"]) in (0, 1)
    assert mne.io.read_raw(tmp_path / "cleaned-raw.fif").info["sfreq"] == RATE


def test_columns_named_with_their_reference_are_electrodes(tmp_path):
    names = [f"EEG {site}-Pz" for site in ("Fp1", "Fp2", "C3", "C4", "O1", "O2")]
    values = 20 * np.random.default_rng(0).laplace(size=(2000, 6))
    frame = pd.DataFrame(values, pd.Index(np.arange(2000) / RATE, name="time"), names)
    frame.to_csv(tmp_path / "a.csv")
    problem = load(tmp_path / "a.csv").prepare()
    assert (problem.kind, problem.signal_names) == ("eeg", names)
    assert problem.info["chs"][0]["loc"][1] > 0.05  # Fp1 is at the front
