import io
from dataclasses import replace

import mne
import numpy as np
import pytest
from matplotlib.figure import Figure
from mne_icalabel.iclabel import iclabel_label_components
from PIL import Image
from scipy.interpolate import RegularGridInterpolator

import data_loaders
from picard_lab.figures.traces import overlaid_traces
from picard_lab.kinds.eeg.head import flattened
from picard_lab.kinds.eeg.labels import suggest
from picard_lab.kinds.eeg.measures import before_and_after, correlations
from picard_lab.kinds.eeg.mne_ica import as_mne_ica
from picard_lab.kinds.eeg.pictures import pictures
from picard_lab.kinds.eeg.topographies import scalps
from picard_lab.ui.kinds.eeg.figures import annotated, trial_image
from tests.support.eeg import (
    RATE,
    analysed,
    assert_same,
    from_signals,
    make_raw,
    prepared,
    saved,
    signals,
)


@pytest.fixture(scope="module")
def blinking(eeglab):
    analysis = analysed(eeglab)
    return analysis, int(analysis.kurtosis.argmax())


def test_the_blink_is_found_and_removed(blinking):
    analysis, blink = blinking
    problem, result = analysis.problem, analysis.result
    assert pictures(analysis, [blink])[0].caption == "peak at FPz"
    before, after, unit = before_and_after(analysis, [blink], 0)
    assert (round(np.ptp(before)), round(np.ptp(after)), unit) == (646, 157, "µV")
    for filtered in (True, False):
        cleaned = problem.cleaned(result.unmixing, result.mixing, [blink], filtered)
        shown = before_and_after(analysis, [blink], 0, filtered)[1]
        assert_same(shown, cleaned.get_data("FPz", units="uV")[0])
    by_mne = as_mne_ica(analysis).find_bads_eog(problem.filtered.to_mne(), "EOG1")[1][blink]
    assert correlations(problem, analysis.source(blink))["EOG1"] == pytest.approx(by_mne, abs=0.05)


def test_what_ica_did_not_see_comes_through_unchanged(tmp_path):
    raw = make_raw(types=["eeg"] * 4 + ["mag"] * 3 + ["ecg"])
    raw.set_annotations(mne.Annotations(1, 2, "bad"))
    problem = prepared(saved(raw, tmp_path / "x_raw.fif"), bad_channels=["C3"])
    result = analysed(problem, n_components=3).result

    def cleaned(excluded, filtered):
        return problem.cleaned(result.unmixing, result.mixing, excluded, filtered).get_data()

    assert_same(cleaned([], False), raw.get_data())
    assert_same(cleaned([], True), raw.copy().filter(1, None).get_data())
    change = cleaned([0, 1, 2], False) - raw.get_data()
    assert np.flatnonzero(~change.any(axis=1)).tolist() == [2, 7]
    assert np.linalg.matrix_rank(change[problem.rows] / problem.scale[:, None], 1e-6) == 3
    with pytest.raises(ValueError, match="no component 3"):
        cleaned([3], True)


@pytest.mark.parametrize("kind", ["eeg", "mag", "grad"])
def test_maps_are_mnes_maps(shared, kind):
    info = (
        mne.io.read_raw(shared / "formats" / "sample_audvis_trunc_raw_sss.fif")
        .del_proj()
        .pick(kind)
        .info
    )
    x, y, _ = np.array([channel["loc"][:3] for channel in info["chs"]]).T
    weights = np.exp(-((x + 0.04) ** 2 + (y - 0.05) ** 2) / 0.004)
    ((scalp,), _), axes = scalps(info), Figure().subplots()
    drawing = {"sphere": 0.095, "res": 96, "axes": axes, "show": False}
    if kind == "eeg":  # our head is flattened as EEGLAB's, so MNE is given the sites
        mne.viz.plot_topomap(weights, 0.095 * flattened(info), **drawing)
    else:
        evoked = mne.EvokedArray(weights[:, None], info)
        evoked.plot_topomap(0, proj=False, scalings=1, colorbar=False, **drawing)
    image = axes.images[0]
    left, right, bottom, top = image.get_extent()
    grid = np.linspace(bottom, top, 96), np.linspace(left, right, 96)
    theirs = RegularGridInterpolator(grid, np.ma.filled(image.get_array(), np.nan))
    centre, half = scalp._frame
    steps = half * ((np.arange(20, 44) + 0.5) / 32 - 1)
    expected = theirs(tuple(np.meshgrid(centre[1] - steps, centre[0] + steps, indexing="ij")))
    np.testing.assert_allclose(
        scalp.field(weights)[20:44, 20:44], expected / weights.max(), atol=0.03
    )
    picture = np.asarray(scalp.image(weights, 100), dtype=float)
    redness = (picture[..., 0] - picture[..., 2]) * picture[..., 3]
    quarters = redness.reshape(2, 50, 2, 50).sum(axis=(1, 3))
    assert quarters.argmax() == 0  # front left is top left


@pytest.mark.parametrize(
    ("names", "n_maps", "note"),
    [
        (["=1+1", "<b>x</b>", "a\"b'c", "$x$"], 0, "no EEG map"),
        (["Cz", "Fz", "x", "y"], 0, "no EEG map"),
        (["T3", "T7", "Cz", "Fz", "Oz"], 1, "T3 and T7 share positions"),
        (["C3", "C4", "Cz", "Fz", "EOG"], 1, "leave out EOG"),
        (["TP9", "AF7", "AF8", "TP10"], 1, ""),
        (["Fz", "Cz", "Pz"], 1, ""),
    ],
)
def test_awkward_positions_cost_at_most_the_map(names, n_maps, note):
    problem = from_signals("x", signals(n_channels=len(names)), names, RATE).prepare()
    surfaces, notes = scalps(problem.info)
    assert (len(surfaces), len(notes)) == (n_maps, bool(note))
    assert note in " ".join(notes)
    analysis = analysed(problem)
    (picture,) = pictures(analysis, [0])
    assert picture.caption.removeprefix("peak at ") in names
    assert np.asarray(Image.open(io.BytesIO(picture.png))).std() > 10
    assert len(suggest(replace(analysis, excluded=(0,))).components) == len(names)


def test_iclabel_calls_the_blink_a_blink(shared):
    problem = prepared(shared / "eeg" / "eeglab_data.set", reference="average")
    analysis = analysed(problem, "picard-extended", tol=1e-5)
    suggestions = suggest(analysis)
    blink = suggestions.components[analysis.kurtosis.argmax()]
    assert blink.label == "eye blink"
    assert blink.score > 0.95
    assert suggestions.caveats == []


@pytest.mark.filterwarnings("ignore:The provided")
@pytest.mark.parametrize("name", ["eeglab_data.set", "eeglab_data_epochs_ica.set"])
def test_our_probabilities_are_those_of_mne_icalabel(shared, name):
    analysis = analysed(prepared(shared / "eeg" / name, stop=45), n_components=5)
    inst, suggestions = analysis.problem.filtered.to_mne(), suggest(analysis)
    expected = iclabel_label_components(inst, as_mne_ica(analysis), backend="onnx")
    ours = [list(each.scores.values()) for each in suggestions.components]
    np.testing.assert_allclose(ours, expected, atol=1e-3)
    assert len(suggestions.caveats) == 2


def test_meg_is_scored_against_its_eog_and_ecg(shared, tmp_path):
    truth = data_loaders.load_builtin("simulated-eeg").prepare(stop=60, high_pass=None)
    info = mne.io.read_raw(shared / "formats" / "sample_audvis_trunc_raw_sss.fif").pick("mag").info
    meg = mne.create_info([*info.ch_names[:32], "EOG", "ECG"], 128, ["mag"] * 32 + ["eog", "ecg"])
    for ours, real in zip(meg["chs"][:32], info["chs"], strict=False):
        ours["loc"][:] = real["loc"]
    raw = mne.io.RawArray(np.vstack([1e-8 * truth.matrix, 1e-6 * truth.true_sources[:2]]), meg)
    analysis = analysed(prepared(saved(raw, tmp_path / "x_raw.fif")), excluded=(0,), tol=1e-3)
    suggestions = suggest(analysis)
    closest = np.abs(np.corrcoef(truth.true_sources[:2], analysis.sources())[:2, 2:]).argmax(axis=1)
    assert [suggestions.components[at].label for at in closest] == ["eye blink", "heart beat"]
    assert sum(each.label in ("eye blink", "heart beat") for each in suggestions.components) <= 4
    assert "does not apply to MEG" in suggestions.caveats[0]


def test_traces_show_annotations_as_text_and_shade_bad_spans(tmp_path):
    raw = make_raw().set_annotations(mne.Annotations([2, 5], [1, 0], ["bad", "<b>x</b>"]))
    problem = prepared(saved(raw, tmp_path / "x_raw.fif"))
    _, marks, shade = annotated(overlaid_traces({"a": signals()[0]}, RATE), problem, None).data
    assert (list(marks.x), marks.text[1]) == ([2, 5], "&lt;b&gt;x&lt;/b&gt;")
    assert list(shade.x) == [2, 2, 3, 3]


def test_the_image_has_one_row_for_each_epoch(shared):
    problem = prepared(shared / "eeg" / "eeglab_data_epochs_ica.set")
    (image,) = trial_image(np.repeat(np.arange(80.0), 384), problem.filtered).data
    assert (image.z[:, 0].tolist(), image.x0) == (list(range(80)), -1)
