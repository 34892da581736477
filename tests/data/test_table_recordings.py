"""Tables of EEG: their events, their stuck electrodes, and makers' own layouts."""

import mne
import numpy as np
import pandas as pd
import pytest

import data_loaders
import picard_lab
from data_loaders import DataError
from picard_lab.analysis.exporting import chosen_exports, offered_exports
from tests.support.eeg import NAMES, RATE, prepared, signals, told

MICROVOLTS = (1e6 * signals(seconds=6)).round(3)
N = MICROVOLTS.shape[1]
AT = np.arange(100, N, 110)


def written(folder, above="", names=NAMES, microvolts=MICROVOLTS, **more):
    columns = {"time": np.arange(N) / RATE, **dict(zip(names, microvolts, strict=True)), **more}
    frame = pd.DataFrame({name: cells for name, cells in columns.items() if cells is not None})
    (path := folder / "task.csv").write_text(above + frame.to_csv(index=False, lineterminator="\n"))
    return path


def column(events, rest):
    cells = np.full(N, rest, object)
    cells[AT] = np.resize(np.array(events, object), len(AT))
    return cells


def events_of(annotations):
    return np.round(annotations.onset * RATE).tolist(), annotations.description.tolist()


@pytest.mark.parametrize(
    ("name", "events", "rest"),
    [
        ("Marker", ["target", "standard"], ""),
        ("Marker", ["target", "standard"], 0),
        ("Marker", ["target", "standard"], "idle"),
        ("Marker", [1, 2, 3, "pause"], ""),
        ("Marker", [-3, 5], 0),
        ("Marker", [0, 1], ""),
        ("Marker", [1, 2], -1),
        ("Marker", [0.5, 1.5], 0),
        ("Button", [-7, -9], 0),
        ("Remark", [f"picture {number}" for number in range(len(AT))], ""),
    ],
)
def test_events_that_no_trigger_channel_can_hold_become_annotations(name, events, rest, tmp_path):
    problem = prepared(written(tmp_path, **{name: column(events, rest)}))
    assert problem.signal_names == NAMES
    texts = [str(events[number % len(events)]) for number in range(len(AT))]
    assert events_of(problem.filtered.annotations) == (AT.tolist(), texts)
    assert f"Took {len(AT)} events from {name}" in told(problem)


def test_a_row_of_dashes_under_the_header_delays_no_event(tmp_path):
    path = written(tmp_path, Marker=column(["go"], ""))
    path.write_text(path.read_text().replace("\n", "\n" + "-," * 9 + "\n", 1))
    assert events_of(prepared(path).filtered.annotations)[0] == AT.tolist()


def test_a_column_that_the_user_names_gives_events_that_last(tmp_path):
    path = written(tmp_path, Load=np.repeat([2.5, -4.25, 7.5], N // 3))
    annotations = prepared(path, roles={"Load": "marker"}).filtered.annotations
    assert events_of(annotations) == ([0, 400, 800], ["2.5", "-4.25", "7.5"])
    assert annotations.duration.tolist() == [2, 2, 2]


def test_an_event_in_a_row_of_its_own_goes_to_the_next_sample(tmp_path):
    path = written(tmp_path, Elements=[""] * N)
    lines = path.read_text().splitlines()
    for sample in (700, 300):
        lines.insert(1 + sample, f"{sample / RATE}{',' * 9}blink")
    path.write_text("\n".join(lines))
    problem = prepared(path)
    assert problem.matrix.shape == (8, N)
    assert events_of(problem.filtered.annotations) == ([300, 700], ["blink"] * 2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*did not converge")
def test_text_events_reach_the_export(tmp_path):
    path = written(tmp_path, Marker=column(["go"], ""))
    picard_lab.run_ica(path, max_iter=2).export(tmp_path / "out", ["cleaned-raw.fif"])
    raw = mne.io.read_raw_fif(tmp_path / "out" / "cleaned-raw.fif")
    assert events_of(raw.annotations) == (AT.tolist(), ["go"] * len(AT))


@pytest.mark.parametrize("stem", ["EXG Channel ", "ch"])
def test_railed_electrodes_after_a_first_row_of_zeros_are_no_triggers(stem, tmp_path):
    microvolts, names = MICROVOLTS + 9000, [f"{stem}{number}" for number in range(8)]
    microvolts[6:] = [[187500.0], [-187500.02]]
    microvolts[:, 0] = 0
    path = written(tmp_path, names=names, microvolts=microvolts)
    problem = data_loaders.load(path, kind="eeg").prepare()
    assert problem.signal_names == names[:6]
    assert problem.filtered.names == names
    assert "stim" not in problem.filtered.types
    assert np.abs(problem.matrix).max() < 2e-6 * np.abs(MICROVOLTS).max()


@pytest.mark.parametrize("line", ["samplerate..= 200.000", "Sample rate . . . : 200", "fs.....200"])
def test_a_rate_is_read_after_a_padded_key(line, tmp_path):
    problem = prepared(written(tmp_path, f"device......= X\n{line}\n", time=None))
    assert (problem.kind, problem.sample_rate) == ("eeg", 200)


@pytest.mark.parametrize("n_rows", [20, 400])
def test_a_spectrum_keeps_the_points_where_the_detector_gives_out(n_rows, tmp_path):
    spectra = np.random.default_rng(0).random((n_rows, 60))
    spectra[:, -4:] = 0
    spectra[[3, 7], -4:] = 1
    pd.DataFrame(spectra, columns=400 + 1.5 * np.arange(60) // 1).to_csv(
        path := tmp_path / "spectra.csv", index=False
    )
    np.testing.assert_allclose(prepared(path).matrix, spectra if n_rows < 60 else spectra.T)


def neuroelectrics(folder, n_extras, names=NAMES):
    stamps = 1_700_000_000_000 + 5 * np.arange(N)
    extras = np.random.default_rng(0).normal(0, 300, (n_extras, N))
    rows = np.vstack([1000 * MICROVOLTS, extras, column([4], 0).astype(int), stamps])
    np.savetxt(folder / "rest.easy", rows.T.round(), "%d", "\t")
    montage = "".join(f"\tChannel {number}: {name}\n" for number, name in enumerate(names, 1))
    (folder / "rest.info").write_text(
        f"Number of records of EEG: {N}\nEEG sampling rate: 200 Samples/second\nEEG units: nV\n"
        f"EEG electrode montage:\n{montage}Accelerometer sampling rate: 100 Samples/second\n"
    )
    return folder / "rest.easy"


@pytest.mark.parametrize("n_extras", [0, 3, 4])
def test_neuroelectrics_is_read_with_its_info(n_extras, tmp_path):
    easy = neuroelectrics(tmp_path, n_extras)
    for given in ([easy], [easy.with_suffix(".info"), easy], [tmp_path]):
        dataset = data_loaders.load(*given)
        assert {path.name for path in dataset.files} == {"rest.easy", "rest.info"}
    problem = dataset.prepare(high_pass=None)
    assert (problem.signal_names, problem.sample_rate) == (NAMES, 200)
    np.testing.assert_allclose(1e6 * problem.matrix, MICROVOLTS, atol=1e-6)
    assert mne.find_events(problem.filtered.to_mne())[:, 0].tolist() == AT.tolist()


def test_neuroelectrics_without_its_own_info(tmp_path):
    easy = neuroelectrics(tmp_path, 3, NAMES * 2)
    with pytest.raises(DataError, match="16 electrodes"):
        data_loaders.load(easy)
    easy.with_suffix(".info").unlink()
    problem = prepared(easy, high_pass=None)
    np.testing.assert_allclose(1e6 * problem.matrix, MICROVOLTS, atol=1e-6)
    assert problem.sample_rate == 200
    assert "No .info file" in told(problem)


@pytest.mark.parametrize("mark", [".", ","])
@pytest.mark.parametrize("is_by_channel", [True, False])
def test_brainvision_in_text_is_read_either_way_round(is_by_channel, mark, tmp_path):
    frame = pd.DataFrame(MICROVOLTS, index=NAMES)
    text = (frame if is_by_channel else frame.T).to_csv(
        sep=" ", decimal=mark, index=is_by_channel, header=not is_by_channel, lineterminator="\n"
    )
    (tmp_path / "text.dat").write_text(text)
    (header := tmp_path / "text.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 2.0\n[Common Infos]\nDataFile=text.dat\n"
        f"DataFormat=ASCII\nDataOrientation={'VECTORIZED' if is_by_channel else 'MULTIPLEXED'}\n"
        f"NumberOfChannels=8\nDataPoints={N}\nSamplingInterval=5000\n[ASCII Infos]\n"
        f"DecimalSymbol={mark}\nSkipLines={1 - is_by_channel}\nSkipColumns={+is_by_channel}\n"
        "[Channel Infos]\n" + "".join(f"Ch{n}={name},,1,uV\n" for n, name in enumerate(NAMES, 1))
    )
    np.testing.assert_allclose(1e6 * data_loaders.load(header).recording.data, MICROVOLTS, 1e-6)
    (tmp_path / "text.dat").write_text(text[:-200])
    with pytest.raises(DataError, match=r"text\.dat is cut off"):
        data_loaders.load(header)


def test_an_export_of_epochs_goes_by_the_name_that_it_is_written_under():
    chosen = chosen_exports(offered_exports("eeg"), ["cleaned-epo.fif"])
    assert [export.name for export in chosen] == ["cleaned-raw.fif"]
