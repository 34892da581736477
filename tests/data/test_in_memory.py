"""What a script holds in memory loads as its file does, and is never changed."""

import mne
import nibabel as nib
import numpy as np
import pandas as pd
import pytest

from data_loaders import DataError, load, load_builtin
from data_loaders.in_memory import is_in_memory, like_source, save_source
from picard_errors import UserError

ELECTRODES = ["Fp1", "Fp2", "C3", "Cz", "C4", "Pz"]


def assert_same_problem(one, other):
    assert (one.kind, one.signal_names) == (other.kind, other.signal_names)
    assert one.sample_rate == other.sample_rate
    np.testing.assert_array_equal(one.matrix, other.matrix)


def assert_loads_as_its_files(source, files, folder, **options):
    dataset = load(source)
    problem = dataset.prepare(**options)
    assert is_in_memory(source)
    assert dataset.files == ()
    assert_same_problem(problem, load(*files).prepare(**options))
    assert_same_problem(problem, load(*save_source(source, folder)).prepare(**options))
    return problem


def signals(n_signals=4, n_samples=600):
    return np.random.default_rng(0).laplace(size=(n_samples, n_signals))


def small_raw(names=ELECTRODES, rate=100.0):
    info = mne.create_info(names, rate, "eeg")
    return mne.io.RawArray(1e-5 * signals(len(names), 3000).T, info, verbose="error")


def without_first_signal(problem):
    """With the identity as the unmixing, the first signal becomes its mean."""
    identity = np.eye(len(problem.matrix))
    return problem.cleaned(identity, identity, [0])


@pytest.mark.parametrize("preload", [False, True])
@pytest.mark.parametrize(
    "name", ["eeg/eeglab_data.set", "eeg/S001R03.edf", "formats/141027_cropped_90Hz_raw.fif"]
)
def test_a_real_raw_gives_what_its_file_gives(shared, name, preload, tmp_path):
    path = shared / name
    raw = mne.io.read_raw(path, preload=preload, verbose="error")
    problem = assert_loads_as_its_files(raw, [path], tmp_path)
    assert raw.preload == preload
    of_file = load(path).prepare()
    assert problem.resolved == of_file.resolved | {"roles": problem.resolved["roles"]}
    assert list(problem.filtered.annotations.description) == list(
        of_file.filtered.annotations.description
    )
    np.testing.assert_array_equal(
        *([each["loc"][:3] for each in p.info["chs"]] for p in (problem, of_file))
    )


def test_real_epochs_give_what_their_file_gives(shared, tmp_path):
    path = shared / "eeg/eeglab_data_epochs_ica.set"
    assert_loads_as_its_files(mne.read_epochs_eeglab(path, verbose="error"), [path], tmp_path)


def test_epochs_that_are_not_loaded_keep_their_bad_ones(tmp_path):
    raw = small_raw()
    raw[0, 350] = 1.0
    events = mne.make_fixed_length_events(raw, duration=3)
    epochs = mne.Epochs(raw, events, tmin=0, tmax=2, baseline=None, reject={"eeg": 1e-2})
    epochs.copy().save(tmp_path / "a_epo.fif", fmt="double")
    problem = assert_loads_as_its_files(epochs, [tmp_path / "a_epo.fif"], tmp_path / "saved")
    assert problem.matrix.shape == (6, 9 * 201)
    assert len(epochs.events) == 10
    assert not epochs.preload


def test_several_raws_are_runs(tmp_path):
    runs = [small_raw(), small_raw().crop(0, 20)]
    files = [tmp_path / f"r{number}_raw.fif" for number in (1, 2)]
    for run, file in zip(runs, files, strict=True):
        run.save(file, fmt="double")
    assert assert_loads_as_its_files(runs, files, tmp_path / "saved").matrix.shape == (6, 5001)


@pytest.mark.parametrize("is_mapped", [False, True])
def test_a_raw_and_its_dataset_share_nothing(is_mapped, tmp_path):
    small_raw().save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw(
        tmp_path / "a_raw.fif", preload=str(tmp_path / "m") if is_mapped else True
    )
    raw.annotations.append(3, 1, "bad")
    before, dataset = raw.get_data(), load(raw)
    problem = dataset.prepare(reference="average", bad_channels=["Pz"])
    np.testing.assert_array_equal(raw.get_data(), before)
    assert raw.info["bads"] == []
    assert raw.get_montage() is None
    raw[:, :] = 0.0
    raw.annotations.onset[0] = 9
    raw.rename_channels({"Cz": "other"})
    assert_same_problem(dataset.prepare(reference="average", bad_channels=["Pz"]), problem)


def test_saving_keeps_long_names_and_refuses_those_that_fif_cannot_hold(tmp_path):
    raw = small_raw([*ELECTRODES, "a name of more than fifteen letters"])
    assert_same_problem(load(raw).prepare(), load(*save_source(raw, tmp_path)).prepare())
    with pytest.raises(UserError, match="Лоб cannot be saved"):
        save_source(raw.rename_channels({"Cz": "Лоб"}), tmp_path / "other")


def test_real_images_give_what_their_files_give(shared, tmp_path):
    paths = sorted((shared / "fmri/group").iterdir())[:2]
    assert_loads_as_its_files([nib.load(path) for path in paths], paths, tmp_path, n_components=5)


@pytest.mark.parametrize("n_images", [1, 2])
def test_an_image_keeps_its_values_whatever_type_its_header_names(n_images, tmp_path):
    simulated = load_builtin("simulated-fmri")
    volumes = [each.volumes.astype(float) for each in simulated.subjects[:n_images]]
    images = [
        nib.Nifti1Image(each.copy(), simulated.grid.affine, dtype="int16") for each in volumes
    ]
    datasets = load(*images), load(*save_source(images, tmp_path))
    assert images[0].get_data_dtype() == np.int16
    assert images[0].get_filename() is None
    images[0].dataobj[:] = 0
    for dataset in datasets:
        np.testing.assert_array_equal([each.volumes for each in dataset.subjects], volumes)


def test_a_scaled_image_is_not_scaled_again(tmp_path):
    simulated = load_builtin("simulated-fmri")
    values = simulated.subjects[0].volumes
    nib.Nifti1Image(values, simulated.grid.affine, dtype="int16").to_filename(tmp_path / "a.nii")
    image = nib.load(tmp_path / "a.nii")
    assert image.dataobj.slope != 1
    assert_loads_as_its_files(image, [tmp_path / "a.nii"], tmp_path / "saved")
    with pytest.raises(UserError, match=r"already holds a\.nii"):
        save_source(image, tmp_path)


@pytest.mark.parametrize("dtype", ["float64", "float32", "int16"])
@pytest.mark.parametrize("is_turned", [False, True])
def test_an_array_comes_back_as_it_lay(is_turned, dtype, tmp_path):
    columns = (1000 * signals()).astype(dtype)
    array = (columns.T if is_turned else columns).copy()
    np.save(tmp_path / "a.npy", array)
    problem = assert_loads_as_its_files(array, [tmp_path / "a.npy"], tmp_path / "saved")
    cleaned = like_source(array, problem, without_first_signal(problem))
    expected = columns.astype(float)
    expected[:, 0] = expected[:, 0].mean()
    assert cleaned.dtype == dtype.replace("int16", "float64")
    np.testing.assert_allclose(cleaned, expected.T if is_turned else expected, rtol=1e-6)
    np.testing.assert_array_equal(array, np.load(tmp_path / "a.npy"))


def test_masked_values_are_gaps():
    array = np.ma.masked_greater(signals(), 6)
    problem = load(array).prepare()
    np.testing.assert_array_equal(problem.matrix.T, np.ma.compress_rows(array))
    cleaned = like_source(array, problem, without_first_signal(problem))
    assert array.mask.any()
    assert (cleaned.mask == array.mask).all()


def test_an_array_of_records_keeps_its_fields():
    array = np.rec.fromarrays([np.arange(600), *signals(2).T], names="index,a,b")
    problem = load(array).prepare()
    cleaned = like_source(array, problem, without_first_signal(problem))
    assert cleaned.dtype == array.dtype
    np.testing.assert_allclose(cleaned["a"], array["a"].mean())
    np.testing.assert_array_equal(cleaned[["index", "b"]], array[["index", "b"]])


def test_a_dataframe_gives_what_its_file_gives(tmp_path):
    times = pd.date_range("2020-01-01", periods=600, freq="100ms", name="when")
    frame = pd.DataFrame(signals(), columns=list("abcd"), index=times).assign(site="north")
    frame.to_parquet(tmp_path / "a.parquet")
    problem = assert_loads_as_its_files(frame, [tmp_path / "a.parquet"], tmp_path / "saved")
    assert (problem.signal_names, problem.sample_rate) == (list("abcd"), pytest.approx(10))


INDEXES = {
    "shuffled": pd.Index(np.random.default_rng(1).permutation(5000)[:600]),
    "repeated": pd.Index(["x", "y"] * 300),
    "uneven": pd.Index(np.random.default_rng(1).exponential(size=600).cumsum()),
    "named as a column": pd.Index(np.arange(600) / 7, name="site"),
    "two levels": pd.MultiIndex.from_product([range(20), range(30)], names=["trial", "step"]),
}
LABELS = {
    "numbers": [0, 1, 2, 3],
    "twice": ["a", "a", "b", ""],
    "pairs": pd.Index([("x", 1), ("x", 2), ("y", 1), ("y", 2)], tupleize_cols=False),
}


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("index", INDEXES)
def test_a_dataframe_comes_back_with_only_its_signals_changed(index, labels, tmp_path):
    frame = pd.DataFrame(signals().astype("float32"), INDEXES[index], LABELS[labels])
    frame.iloc[7, 1] = np.nan
    frame.insert(0, "lists", [[1]] * 600)
    frame.insert(2, "site", pd.Categorical(["north", "south"] * 300))
    frame["mixed"] = [1, "b", None] * 200
    before, dataset = frame.copy(), load(frame)
    problem = dataset.prepare()
    assert_same_problem(problem, load(*save_source(frame, tmp_path)).prepare())
    cleaned = like_source(frame, problem, without_first_signal(problem))
    expected, rows = frame.copy(), np.arange(600) != 7
    expected.iloc[rows, 1] = np.float32(signals()[rows, 0].mean())
    assert problem.matrix.shape == (4, 599)
    pd.testing.assert_frame_equal(cleaned, expected)
    pd.testing.assert_frame_equal(frame, before)
    frame.iloc[:, 1] = np.float32(0)
    assert_same_problem(dataset.prepare(), problem)


def test_a_dataframe_with_a_signal_in_each_row():
    frame = pd.DataFrame(signals().T, index=list("abcd"))
    problem = load(frame).prepare()
    expected = frame.copy()
    expected.loc["a"] = frame.loc["a"].mean()
    assert problem.signal_names == list("abcd")
    pd.testing.assert_frame_equal(
        like_source(frame, problem, without_first_signal(problem)), expected
    )


def test_a_dataframe_of_eeg_comes_back_in_microvolts():
    frame = pd.DataFrame(20 * signals(6, 3000), columns=ELECTRODES)
    frame.insert(0, "time", np.arange(3000) / 100)
    problem = load(frame).prepare(high_pass=None)
    assert problem.kind == "eeg"
    cleaned = like_source(frame, problem, without_first_signal(problem))
    pd.testing.assert_frame_equal(cleaned, frame.assign(Fp1=frame["Fp1"].mean()))
    problem = load(frame).prepare(high_pass=None, start=10)
    cleaned = like_source(frame, problem, without_first_signal(problem))
    np.testing.assert_allclose(cleaned.index, frame["time"][1000:])
    np.testing.assert_allclose(cleaned["Pz"], frame["Pz"][1000:])


def test_kind_overrules_as_for_files():
    raw = small_raw()
    table = load(raw, kind="table").prepare()
    assert table.kind == "table"
    assert load(raw).other_kinds == ("table",)
    np.testing.assert_array_equal(table.matrix, raw.get_data())
    assert load(raw.get_data(), kind="eeg").prepare(sample_rate=100).kind == "eeg"
    with pytest.raises(DataError, match="Use one of: eeg, table"):
        load(raw, kind="fmri")


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (None, "Cannot load NoneType"),
        ([], "an empty list"),
        ([[1.0, 2.0], [3.0, 4.0]], "Cannot load list"),
        (pd.Series([1.0]), "Cannot load Series"),
        (["a.csv", np.eye(3)], "str and ndarray"),
        ([np.eye(3), np.eye(3)], "2 tables"),
        (np.zeros((4, 5, 6)), "3 dimensions"),
        (np.ones((4, 50), complex), "complex"),
        (np.ones((4, 50), object), "no two-dimensional array"),
        (pd.DataFrame(), "no numbers"),
        (pd.DataFrame({"a": ["x", "y"]}), "no numbers"),
        (nib.Nifti1Image(np.ones((4, 4, 4)), np.eye(4)), "too few volumes"),
    ],
)
def test_anything_else_is_refused(source, words):
    with pytest.raises(UserError, match=words):
        load(source)


def test_saving_keeps_the_compensation_of_ctf(shared, tmp_path):
    raw = mne.io.read_raw_ctf(shared / "vendors/somMDYO-18av.ds", verbose="error")
    (path,) = save_source(raw, tmp_path)
    assert_same_problem(load(raw).prepare(), load(path).prepare())
    grade = 0 if raw.compensation_grade else 3
    saved, own = (
        each.apply_gradient_compensation(grade).get_data("meg")
        for each in (mne.io.read_raw(path), raw)
    )
    np.testing.assert_allclose(saved, own, atol=1e-6 * np.abs(own).max())
