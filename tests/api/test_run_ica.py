"""`run_ica` and its `Analysis`, against MNE and known mixtures."""

import os
import runpy

import mne
import nibabel as nib
import numpy as np
import pandas as pd
import pytest

import data_loaders
import picard_lab
from picard_lab import run_ica
from picard_lab.cli import _parser
from picard_lab.model.config import KEYWORDS
from tests.support.eeg import assert_same, make_raw, saved
from tests.support.scans import AFFINE, phantom

LEFT = 0.05 * 5 * 2**0.5  # a twentieth of the first source of `mixture`


@pytest.fixture(scope="module")
def head():
    raw = data_loaders.load_builtin("simulated-head").recording.to_mne()
    return raw, run_ica(raw, recommended=True, tol=1e-4)


def mixture(n_samples=3000, seed=0):
    """A frame, and what is left of its signals without the first source."""
    sources = np.random.default_rng(seed).laplace(size=(3, n_samples)) * [[5], [1], [1]]
    mixing = np.array([[1, 0.5, 0.2], [0.6, 1, 0.3], [0.8, 0.1, 1]])
    frame = pd.DataFrame((mixing @ sources).T, columns=["a", "<b>", "$c^$"])
    frame.insert(1, "site", ["north", "south"] * (n_samples // 2))
    return frame, (mixing[:, 1:] @ sources[1:]).T


def test_a_raw_in_memory_gives_what_its_file_gives_and_is_not_changed(shared):
    path = shared / "eeg" / "eeglab_data.set"
    raw = mne.io.read_raw_eeglab(path, preload=True)
    before = raw.copy()
    ours, of_file = (run_ica(each, recommended=True, remove="eye") for each in (raw, path))
    pd.testing.assert_frame_equal(ours.components, of_file.components)
    cleaned = ours.cleaned(band=(0.1, 40))
    np.testing.assert_array_equal(cleaned.get_data(), of_file.cleaned(band=(0.1, 40)).get_data())
    assert (cleaned.info["highpass"], cleaned.info["lowpass"]) == (0.1, 40)
    assert list(cleaned.annotations.description).count("square") == 80
    assert np.ptp(ours.cleaned().get_data("FPz")) < 250e-6  # from 646 µV
    np.testing.assert_array_equal(raw.get_data(), before.get_data())
    assert not mne.utils.object_diff(raw.info, before.info)


def test_removal_by_label_is_by_the_table_and_leaves_the_first_analysis(head):
    _, analysis = head
    table = analysis.components
    wanted = table.query("label == 'eye blink' and score > 0.6").index.tolist()
    removed = analysis.remove(labels=["eye blink"], threshold=0.6).remove(components=1)
    assert wanted
    assert removed.components.query("excluded").index.tolist() == sorted([*wanted, 1])
    assert not analysis.components["excluded"].any()
    assert set(table["labelled_by"]) == {"model"}
    with pytest.warns(UserWarning, match="No component is eye blink above 1"):
        analysis.remove(labels="eye blink", threshold=1)


def test_apply_and_to_mne_clean_other_epochs_as_mne_does(head):
    raw, analysis = head
    analysis = analysis.remove(components=[0, 2])
    epochs = mne.make_fixed_length_epochs(raw.copy().filter(0.5, 30), 2, preload=True)
    before, ica = epochs.get_data(), analysis.to_mne()
    theirs = ica.apply(epochs.copy().set_eeg_reference())
    ours = analysis.apply(epochs)
    assert isinstance(ours, mne.BaseEpochs)
    assert ica.exclude == [0, 2]
    assert_same(np.hstack(ours.get_data("eeg")), np.hstack(theirs.get_data("eeg")), 1e-6)
    np.testing.assert_array_equal(epochs.get_data(), before)


def test_epochs_come_back_as_epochs_and_changing_them_changes_no_later_ones():
    epochs = mne.make_fixed_length_epochs(make_raw(), 2, preload=True)
    analysis = run_ica(epochs, high_pass=None)
    epochs.apply_function(lambda signal: 0 * signal)
    analysis.cleaned().apply_function(lambda signal: 0 * signal)
    assert_same(np.hstack(analysis.cleaned().get_data()), make_raw().get_data())


def test_a_frame_loses_its_first_source_and_so_does_another_with_its_columns_turned():
    frame, rest = mixture()
    analysis = run_ica(frame).remove(components=[0])
    cleaned = analysis.cleaned()
    pd.testing.assert_series_equal(cleaned["site"], frame["site"])
    assert np.std(cleaned.drop(columns="site").to_numpy() - rest, axis=0).max() < LEFT
    other, rest = mixture(seed=1)
    cleaned = analysis.apply(other[other.columns[::-1]])
    assert list(cleaned.columns) == list(other.columns[::-1])
    assert np.std(cleaned[["a", "<b>", "$c^$"]].to_numpy() - rest, axis=0).max() < LEFT
    with pytest.raises(ValueError, match="<b>"):
        analysis.apply(other.drop(columns="<b>"))


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_an_array_comes_back_the_way_it_lay(turn):
    frame, rest = mixture()
    cleaned = run_ica(turn(frame.drop(columns="site").to_numpy()), exclude=0).cleaned()
    assert np.std(turn(cleaned) - rest, axis=0).max() < LEFT


def test_an_image_comes_back_without_the_removed_blob():
    volumes, _, maps, courses = phantom()
    analysis = run_ica(nib.Nifti1Image(volumes, AFFINE), n_components=3)
    cleaned = analysis.remove(components=[0, 1, 2]).cleaned()
    peak = np.unravel_index(maps[..., 0].argmax(), maps.shape[:3])
    assert np.corrcoef(volumes[peak], courses[0])[0, 1] > 0.9
    assert cleaned.get_fdata()[peak].std() < volumes[peak].std() / 3
    np.testing.assert_array_equal(cleaned.affine, AFFINE)
    for lacking in (analysis.to_mne, lambda: analysis.apply(cleaned)):
        with pytest.raises(ValueError, match="fmri"):
            lacking()


def test_it_shows_itself_briefly_and_names_stay_text(head):
    _, analysis = head
    assert len(repr(analysis).splitlines()) <= 5
    assert len(repr(analysis)) < 600
    page = analysis.remove(components=[1])._repr_html_()
    assert (page.count("<figure"), page.count('class="marked"')) == (len(analysis.components), 1)
    assert "model-labelled" in page
    titles = [axes.get_title() for axes in analysis.plot_components(show=False).axes]
    verdicts = [each.verdict for each in analysis._state.suggestions.components]
    assert titles == [f"IC {index}\n{verdict}" for index, verdict in enumerate(verdicts)]
    assert titles[0] == f"IC 0\neye blink {analysis.components['score'][0]:.2f}"
    table = run_ica(mixture()[0])
    assert "<b>," not in table._repr_html_()
    for figure in (table.plot_components(show=False), table.plot_properties(2, show=False)):
        figure.canvas.draw()


def test_the_script_of_data_in_memory_comes_with_them(tmp_path, monkeypatch):
    analysis = run_ica(make_raw(), exclude=[1], clean_band=(2, 30), out=tmp_path / "out")
    monkeypatch.chdir(tmp_path / "out")
    runpy.run_path("reproduce.py")
    again = mne.io.read_raw("reproduced/cleaned-raw.fif").get_data()
    assert_same(again, analysis.cleaned().get_data(), 1e-6)


def test_export_replaces_only_on_request_and_never_its_input(tmp_path):
    analysis = run_ica(saved(make_raw(), tmp_path / "cleaned-raw.fif"), max_iter=200)
    with pytest.raises(ValueError, match="`overwrite=True`"):
        analysis.export(tmp_path)
    with pytest.raises(ValueError, match="is an input"):
        analysis.export(tmp_path, overwrite=True)
    assert os.listdir(tmp_path) == ["cleaned-raw.fif"]
    with pytest.warns(UserWarning, match="cleaned-raw.fif is not part of this result"):
        assert tmp_path / "components.tsv" in analysis.export(tmp_path, "*.tsv", overwrite=True)


@pytest.mark.parametrize(
    ("keywords", "said"),
    [
        ({"threshold": 0.5}, "`threshold` only qualifies `remove`"),
        ({"remove": "noise"}, "Use `exclude`"),
        ({"clean_band": (1, 40)}, "`clean_band`"),
        ({"clean_band": 40}, "no band"),
        ({"exclude": [3]}, "from 0 to 2"),
        ({"exports": "report.html"}, "Add `out`"),
        ({"lambda_mn": 1}, "lambda_mn"),
    ],
)
def test_a_mistake_is_named_by_its_keyword(keywords, said):
    with pytest.raises(ValueError, match=said) as refusal:
        run_ica(mixture()[0], **keywords)
    assert "--" not in str(refusal.value)


def test_a_fit_that_does_not_converge_warns():
    with pytest.warns(UserWarning, match="did not converge.*`max_iter`"):
        run_ica(mixture()[0], max_iter=2)


def test_every_flag_of_the_command_is_a_keyword():
    flags = set(vars(_parser().parse_args(["fit", "x"]))) - set(vars(_parser().parse_args([])))
    named = picard_lab.run_ica.__kwdefaults__
    assert flags - {*KEYWORDS, *named} == {"files", "json"}
