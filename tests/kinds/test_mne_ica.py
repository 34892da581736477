import subprocess
import sys

import matplotlib
import mne
import numpy as np
import pytest

import picard_core
import picard_lab
from tests.support.eeg import assert_same, make_raw
from tests.support.recordings import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:picard ended as max_iter")


@pytest.fixture(scope="module")
def recordings(shared):
    eeg = mne.io.read_raw(shared / "eeg" / "eeglab_data.set").crop(0, 40).load_data()
    eeg.filter(1, None)
    both = mne.io.read_raw(shared / "formats" / "sample_audvis_trunc_raw_sss.fif", preload=True)
    meg = mne.io.read_raw(shared / "formats" / "141027_cropped_90Hz_raw.fif", preload=True)
    meg.apply_proj().info["bads"] = [meg.ch_names[5]]
    return {
        "eeg": eeg,
        "average": eeg.copy().set_eeg_reference(),
        "projector": eeg.copy().set_eeg_reference(projection=True).apply_proj(),
        "epochs": mne.make_fixed_length_epochs(eeg, 2, preload=True),
        "meg with eeg": both,
        "projected meg": meg,
    }


@pytest.mark.parametrize(
    ("name", "asked", "found"),
    [
        ("eeg", None, 32),
        ("eeg", 1, 1),
        ("average", None, 31),
        ("projector", 12, 12),
        ("epochs", None, 32),
        ("meg with eeg", None, 129),
        ("projected meg", 15, 15),
    ],
)
def test_mne_gets_our_sources_and_the_recording_back(recordings, tmp_path, name, asked, found):
    inst = recordings[name]
    before = inst.get_data().copy()
    picard_lab.fit_mne_ica(inst, n_components=asked, max_iter=8).save(tmp_path / "x-ica.fif")
    ica = mne.preprocessing.read_ica(tmp_path / "x-ica.fif")
    assert ica.n_components_ == found
    np.testing.assert_array_equal(inst.get_data(), before)
    assert_same(ica.apply(inst.copy()).get_data(), before)

    def flat(data):
        return np.hstack(data) if data.ndim == 3 else data

    sources, data = flat(ica.get_sources(inst).get_data()), flat(inst.get_data(ica.ch_names))
    data = data / ica.pre_whitener_
    if len(data) < data.shape[1]:
        assert_same(
            sources, picard_core.fit(data, n_components=asked, max_iter=8).sources(data), 1e-3
        )
    # Removal takes away the regression of the data on that source, and no more.
    cleaned = flat(ica.apply(inst.copy(), exclude=[0]).get_data(ica.ch_names)) / ica.pre_whitener_
    patterns = np.linalg.lstsq(sources.T, (data - data.mean(axis=1, keepdims=True)).T)[0].T
    assert_same(cleaned, data - np.outer(patterns[:, 0], sources[0]), 1e-4)


def test_mne_plots_it(recordings):
    matplotlib.use("agg")
    ica = picard_lab.fit_mne_ica(recordings["meg with eeg"], n_components=3)
    assert len(ica.plot_components(ch_type="mag", show=False).axes) == 3
    assert "picard" in repr(ica)


def test_bad_channels_and_spans_are_left_out_and_options_reach_the_solver():
    raw = make_raw(types=["eeg"] * 7 + ["eog"]).set_annotations(mne.Annotations(1, 2, "bad"))
    raw.info["bads"] = ["C3"]
    ica = picard_lab.fit_mne_ica(raw, "picard-extended")
    assert (len(ica.ch_names), ica.n_samples_) == (6, 2000)
    assert ica.fit_params == {"ortho": False, "extended": True}
    with pytest.warns(RuntimeWarning, match="max_iter after 2"):
        ica = picard_lab.fit_mne_ica(
            raw, picks=["eeg", "eog"], reject_by_annotation=False, max_iter=2
        )
    assert (len(ica.ch_names), ica.n_samples_) == (7, 2400)
    with pytest.raises(ValueError, match="Raw or Epochs"):
        picard_lab.fit_mne_ica(raw.get_data())


@pytest.mark.parametrize("picks", [None, "eeg", "meg", ["Cz", "C3", "Fp1"], [1, 2, 4], slice(1, 5)])
@pytest.mark.parametrize("is_cut", [False, True])
def test_picks_choose_the_channels_that_mne_fits(picks, is_cut):
    inst = make_raw(types=["eeg"] * 5 + ["mag", "mag", "ref_meg"])
    inst.info["bads"] = ["C3"]
    inst = mne.make_fixed_length_epochs(inst, 2, preload=True) if is_cut else inst
    theirs = mne.preprocessing.ICA(method="infomax", max_iter=1).fit(inst, picks, verbose="error")
    ours = picard_lab.fit_mne_ica(inst, picks=picks)
    assert ours.ch_names == theirs.ch_names
    means = [ica.pca_mean_ * ica.pre_whitener_[:, 0] for ica in (ours, theirs)]
    assert_same(*means)


def test_mne_is_imported_only_on_demand():
    code = "import sys, picard_lab; print('mne' in sys.modules, picard_lab.__all__)"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    assert printed.strip() == "False ['Analysis', 'fit_mne_ica', 'run_ica']"
