import mne
import numpy as np
import pandas as pd
import pytest

from tests.support.eeg import NAMES, assert_same, make_raw, prepared, saved


def make_epochs(seed=0):
    raw = make_raw(seed, first_samp=70)
    raw.set_annotations(mne.Annotations([2.3, 6.0], [0.1, 0.0], ["nod", "press"]))
    events = np.array([[170 + 370 * at, 0, 1 + at % 2] for at in range(6)])
    metadata = pd.DataFrame({"rt": np.arange(6) / 8, "word": list("abcdef")})
    epochs = mne.Epochs(raw, events, {"go": 1, "stop": 2}, -0.2, 0.8, metadata=metadata)
    return epochs.load_data().drop([2], "blink")


def assert_same_epochs(ours, theirs):
    assert_same(ours.get_data(), theirs.get_data())
    np.testing.assert_allclose(ours.times, theirs.times, atol=1e-9)
    np.testing.assert_array_equal(ours.events, theirs.events)
    np.testing.assert_array_equal(ours.selection, theirs.selection)
    assert (ours.baseline, ours.drop_log) == (theirs.baseline, theirs.drop_log)
    pd.testing.assert_frame_equal(ours.metadata, theirs.metadata)
    assert ours.get_annotations_per_epoch() == theirs.get_annotations_per_epoch()


@pytest.mark.parametrize("bads", [["Fp1"], ["C3", "O1"]])
def test_each_row_of_epochs_is_the_channel_that_it_is_named_after(tmp_path, bads):
    epochs = make_epochs()
    epochs.info["bads"] = bads
    problem = prepared(saved(epochs, tmp_path / "x-epo.fif"), high_pass=None)
    assert problem.signal_names == [name for name in NAMES if name not in bads]
    assert_same(problem.matrix, np.hstack(epochs.get_data(problem.signal_names)), 1e-6)
    assert_same(problem.filtered.data, np.hstack(epochs.get_data(NAMES)), 1e-6)


def test_resampled_and_cropped_epochs_are_those_of_mne(tmp_path):
    path = saved(make_epochs(), tmp_path / "x-epo.fif")
    ours = prepared(path, high_pass=None, resample=128, start=1).filtered.to_mne()
    assert_same_epochs(ours, mne.read_epochs(path)[1:].resample(128))
    assert ours.tmin == pytest.approx(-0.2)


def test_joined_epochs_keep_their_logs_and_annotations(tmp_path):
    paths = [saved(make_epochs(seed), tmp_path / f"{seed}-epo.fif") for seed in (0, 1)]
    ours, one = prepared(*paths).filtered.to_mne(), mne.read_epochs(paths[0])
    assert (ours.baseline, ours.drop_log) == (one.baseline, 2 * one.drop_log)
    assert ours.selection.tolist() == [0, 1, 3, 4, 5, 6, 7, 9, 10, 11]
    texts = [[mark[2] for mark in own] for own in ours.get_annotations_per_epoch()]
    assert texts == 2 * [[], ["nod"], ["press"], [], []]
