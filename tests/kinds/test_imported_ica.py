"""An ICA from MNE or EEGLAB cleans here as it does there."""

import json

import mne
import numpy as np
import pytest

import data_loaders
from picard_lab.analysis.workflow import run_workflow
from picard_lab.cli import main
from picard_lab.kinds.eeg.cleaning import cleaned_recording
from picard_lab.kinds.eeg.writing.eeglab_file import write_eeglab
from picard_lab.kinds.eeg.writing.fif_files import write_ica
from picard_lab.model.config import Config
from tests.support.eeg import NAMES, analysed, assert_same, make_raw, prepared, saved

pytestmark = pytest.mark.filterwarnings("ignore")


def fitted(raw, path, n_components=5, **more):
    ica = mne.preprocessing.ICA(n_components, method="infomax", random_state=0, max_iter=30, **more)
    ica.fit(raw).exclude = [3]
    ica.labels_["eog"] = [3]
    ica.save(path)
    return ica


def opened(recording, ica, **request):
    return run_workflow(data_loaders.load(recording), Config(ica=ica, **request))


@pytest.mark.parametrize("case", ["plain", "offset", "bad", "two types", "noise covariance"])
def test_an_ica_from_mne_cleans_as_its_apply_does(tmp_path, case):
    raw, more = make_raw(types=["eeg"] * 4 + ["mag" if case == "two types" else "eeg"] * 4), {}
    if case == "two types":
        raw[4:, :] = 1e-8 * raw.get_data()[4:]
    elif case == "offset":
        raw[:, :] = raw.get_data() + 1e-4 * np.arange(8)[:, None]
    elif case == "bad":
        raw.info["bads"] = ["Cz"]
    elif case == "noise covariance":
        more["noise_cov"] = mne.compute_raw_covariance(make_raw(1))
    recording = saved(raw, tmp_path / "a_raw.fif")
    ica = fitted(raw, tmp_path / "a-ica.fif", **more)
    analysis = opened(recording, tmp_path / "a-ica.fif", exclude=(1,), options={"high_pass": None})
    assert (analysis.excluded, analysis.labels) == ((1, 3), {3: "eye blink"})
    assert_same(analysis.sources(), ica.get_sources(raw).get_data(), 1e-5)
    theirs = ica.apply(raw.copy(), exclude=[1])
    assert_same(cleaned_recording(analysis).data, theirs.get_data(), 1e-5)
    # Its own mean holds, even where ours is another.
    analysis = opened(recording, tmp_path / "a-ica.fif", exclude=(1,))
    assert_same(cleaned_recording(analysis, filtered=False).data, theirs.get_data(), 1e-5)


def test_the_command_follows_other_names_order_and_reference(tmp_path, capsys):
    recording = saved(make_raw(names=[f"{name}." for name in NAMES]), tmp_path / "a_raw.fif")
    theirs = make_raw().reorder_channels(NAMES[::-1]).set_eeg_reference()
    ica = fitted(theirs.copy().filter(1, None), tmp_path / "a-ica.fif", 7)
    out = tmp_path / "out"
    assert main(["fit", str(recording), "--ica", str(tmp_path / "a-ica.fif"), f"--out={out}"]) == 0
    said = capsys.readouterr().out
    assert "fitted on the average reference" in said
    assert "Marked for removal: IC 3." in said
    expected = ica.apply(theirs.copy()).get_data()[::-1]
    assert_same(mne.io.read_raw(out / "cleaned-unfiltered-raw.fif").get_data(), expected, 1e-5)
    again = mne.preprocessing.read_ica(out / "components-ica.fif")
    assert_same(
        again.apply(mne.io.read_raw(recording, preload=True).set_eeg_reference()).get_data(),
        expected,
        1e-5,
    )
    settings = json.loads((out / "settings.json").read_text())
    assert (settings["ica"]["name"], settings["n_iter"]) == ("a-ica.fif", None)
    assert not (out / "reproduce.py").exists()
    assert "components in a-ica.fif (infomax)" in (out / "report.html").read_text("utf-8")


def test_eeglabs_own_weights_give_the_sources_that_mne_reads(shared):
    path = shared / "eeg" / "eeglab_data_epochs_ica.set"
    analysis = opened(path, path, exclude=(2,), options={"high_pass": None})
    ica, epochs = mne.preprocessing.read_ica_eeglab(path), mne.read_epochs_eeglab(path)
    theirs = np.hstack(ica.apply(epochs, exclude=[2]).get_data())
    assert_same(cleaned_recording(analysis).data, theirs, 1e-4)


def test_our_eeglab_file_comes_back_with_its_numbers_and_marks(tmp_path):
    problem = prepared(saved(make_raw(), tmp_path / "a_raw.fif"), bad_channels=["C4"])
    ours = analysed(problem, excluded=(4,))
    write_eeglab(ours, path := tmp_path / "a.set")
    back = opened(path, path, options={"high_pass": None})
    assert back.excluded == (4,)
    assert np.diag(np.corrcoef(back.sources(), ours.sources()), 7).min() > 0.9999


def test_an_ica_comes_back_with_the_reference_that_was_put_back_for_it(tmp_path):
    recording = saved(make_raw(), tmp_path / "a_raw.fif")
    options = {"reference": "average", "add_reference": "FCz"}
    ours = analysed(prepared(recording, **options), excluded=(4,))
    write_ica(ours, path := tmp_path / "a-ica.fif")
    back = opened(recording, path, options=options)
    assert back.problem.signal_names == [*NAMES, "FCz"]
    assert_same(cleaned_recording(back).data, cleaned_recording(ours).data, 1e-5)


def test_an_ica_that_does_not_belong_is_named(tmp_path, shared):
    recording = saved(make_raw(), tmp_path / "a_raw.fif")
    fitted(make_raw(names=[*NAMES[:7], "Pz"]), tmp_path / "other-ica.fif")
    fitted(make_raw(5), tmp_path / "someone-ica.fif")
    (tmp_path / "cut-ica.fif").write_bytes((tmp_path / "other-ica.fif").read_bytes()[:900])
    for path, message in {
        tmp_path / "other-ica.fif": "lacks 1 of them: Pz",
        tmp_path / "cut-ica.fif": "holds no ICA that can be read",
        recording: "holds no ICA that can be read",
        tmp_path / "absent-ica.fif": "was not found",
        shared / "eeg" / "eeglab_data.set": "holds no ICA weights",
    }.items():
        with pytest.raises(data_loaders.DataError, match=message):
            opened(recording, path)
    assert (
        "sources are correlated" in opened(recording, tmp_path / "someone-ica.fif").result.notes[-1]
    )
    with pytest.raises(ValueError, match="already fitted"):
        Config(ica=recording, solver="picard")
