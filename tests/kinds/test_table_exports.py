"""What is read and what is written, against pandas."""

import io
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from data_loaders import load
from picard_core.result import Result, Status
from picard_lab.kinds.table.exports import EXPORTS
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.spec import FitSpec
from tests.support.tables import (
    NAMES,
    SIGNALS,
    TIMES,
    assert_resolved,
    read_csv,
    roles_of,
    spectra,
    text,
)

SIGNAL_NAMES = ["stim_1", "accel", "mag", "target", "status", "TIME", "AUX", "depth", "é µ", "T1"]
EXTRAS = {
    "gene": lambda rng, n: rng.permutation(10**5)[:n],
    "ref": lambda rng, n: rng.permutation(n) + 1,
    "serial": lambda rng, n: np.sort(rng.permutation(10**4)[:n]),
    "district": lambda rng, n: [f"{code:05}" for code in rng.integers(1, 9000, n)],
    "tweet": lambda rng, n: rng.integers(10**18, 9 * 10**18, n),
    "name": lambda rng, n: [f'a "b"; c, {code}' for code in rng.permutation(n)],
    "class": lambda rng, n: rng.integers(-1, 3, n),
    "kind": lambda rng, n: rng.choice(["NA", "x", "y", "z"], n),
    "month": lambda rng, n: [f"{month:02}" for month in rng.integers(1, 13, n)],
    "when": lambda rng, n: pd.date_range("2024-02-01", periods=n, freq="min").astype(str),
    "seconds": lambda rng, n: [f"{step / 4 - 2:.3f}" for step in range(n)],
    "wavenumber": lambda rng, n: [f"{x:.2f}" for x in 4000 - np.cumsum(rng.random(n) + 0.1)],
}


def exported(problem, folder, excluded=()):
    """With any invertible unmixing, since the exports do not care whether ICA found it."""
    count = len(problem.matrix)
    mixing = np.eye(count) + 0.3 * np.tri(count, k=-1)
    mean = problem.matrix.mean(axis=1)
    result = Result(np.linalg.inv(mixing), mixing, mean, Status.converged, trace=None)
    analysis = AnalysisState(problem, result, FitSpec("picard"), excluded=excluded)
    said = [
        sentence for each in EXPORTS for sentence in each.write(analysis, folder / each.name) or ()
    ]
    sources = np.linalg.solve(mixing, problem.matrix - mean[:, None])
    cleaned = problem.matrix - mixing[:, excluded] @ sources[list(excluded)]
    return SimpleNamespace(said=" ".join(said), sources=sources, cleaned=cleaned)


def as_text(path, **reading):
    return read_csv(path, dtype=str, keep_default_na=False, **reading)


@given(
    seed=st.integers(0, 10**6),
    length=st.integers(40, 90),
    signals=st.lists(st.sampled_from(SIGNAL_NAMES), min_size=2, max_size=4, unique=True),
    extras=st.lists(st.sampled_from(list(EXTRAS)), max_size=5, unique=True),
    form=st.sampled_from([",", ";", "\t", "parquet"]),
    has_gap=st.booleans(),
    excluded=st.sampled_from([(), (0,), (1,)]),
)
def test_a_table_with_any_other_columns_is_read_and_written_as_pandas_has_it(
    tmp_path_factory, seed, length, signals, extras, form, has_gap, excluded
):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("table")
    columns = {name: rng.laplace(size=length) * 10.0 ** rng.integers(-3, 4) for name in signals}
    frame = pd.DataFrame(columns | {name: EXTRAS[name](rng, length) for name in extras})
    frame = frame[rng.permutation(frame.columns)]
    signals = [name for name in frame if name in signals]
    if has_gap:
        frame.loc[rng.integers(length), signals[0]] = np.nan
    if form == "parquet":
        frame.to_parquet(path := folder / "in.parquet")
        read = pd.read_parquet(path)
    else:
        frame.to_csv(path := folder / "in.csv", sep=form, index=False)
        read = read_csv(path, sep=form)
    whole = read[signals].notna().all(axis=1)

    problem = load(path).prepare()
    assert problem.signal_names == signals
    np.testing.assert_array_equal(problem.matrix, read.loc[whole, signals].T)
    assert_resolved(path, problem)

    truth, letters = exported(problem, folder, excluded), frame[extras].astype(str)
    assert not truth.said
    cleaned, sources = read_csv(folder / "cleaned.csv"), read_csv(folder / "sources.csv")
    assert list(cleaned) == list(frame)
    np.testing.assert_allclose(cleaned.loc[whole, signals].T, truth.cleaned, atol=1e-9)
    np.testing.assert_array_equal(cleaned.loc[~whole, signals], read.loc[~whole, signals])
    np.testing.assert_allclose(sources.filter(regex="^IC").T, truth.sources, atol=1e-9)
    np.testing.assert_array_equal(as_text(folder / "cleaned.csv")[extras], letters)
    np.testing.assert_array_equal(as_text(folder / "sources.csv")[extras], letters[whole])


def test_a_line_that_starts_with_a_time_is_not_one_cell(tmp_path):
    frame = pd.DataFrame({"when": EXTRAS["when"](None, 120), "a": SIGNALS[0], "b": SIGNALS[1]})
    frame.assign(name=[f'a "b"; c, {n}' for n in range(120)]).to_csv(
        tmp_path / "in.csv", index=False
    )
    assert load(tmp_path / "in.csv").prepare().signal_names == ["a", "b"]


@given(
    seed=st.integers(0, 10**6),
    count=st.integers(4, 9),
    extras=st.lists(
        st.sampled_from(["gene", "district", "tweet", "name", "class", "Brix"]), unique=True
    ),
    heading=st.sampled_from(["wl{}", "{} nm", "V{}"]),
)
def test_signals_in_rows_stay_in_rows(tmp_path_factory, seed, count, extras, heading):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("table")
    samples = [heading.format(n) for n in range(100)]
    frame = pd.DataFrame(spectra(rng, count, 100), columns=samples)
    for name in extras:
        values = EXTRAS.get(name, lambda rng, n: 9 + rng.random(n).round(2))(rng, count)
        frame.insert(int(rng.choice([0, frame.shape[1]])), name, values)
    frame.to_csv(folder / "in.csv", index=False)
    problem = load(folder / "in.csv").prepare()
    np.testing.assert_array_equal(problem.matrix, frame[samples])
    assert set(roles_of(problem)) == set(extras)

    truth, cleaned = exported(problem, folder, (1,)), as_text(folder / "cleaned.csv")
    assert list(cleaned) == list(frame)
    np.testing.assert_array_equal(cleaned[extras], frame[extras].astype(str))
    np.testing.assert_allclose(cleaned[samples].astype(float), truth.cleaned, atol=1e-12)
    sources = read_csv(folder / "sources.csv")
    assert list(sources["Column"]) == samples
    np.testing.assert_allclose(sources.filter(regex="^IC").T, truth.sources, atol=1e-12)


def test_what_cannot_be_kept_is_said(tmp_path):
    header, *lines = text(separator=";").replace(".", ",").splitlines()
    table = ["Rig 7", f"{header};note", "s;mV;mV;mV;", *(f"{line};=A1" for line in lines)]
    (tmp_path / "in.csv").write_text("\n".join([*table, "Mean;1;2;3;"]))
    said = exported(load(tmp_path / "in.csv").prepare(), tmp_path).said
    for loss in ("numbers in time keep", "Text in note", "1 line above", "line 124", "units (s"):
        assert loss in said
    np.testing.assert_array_equal(read_csv(tmp_path / "cleaned.csv")["time"], TIMES)


def test_rows_of_events_and_of_counts_come_through(tmp_path):
    content = "a,b,event\n60,60,\n" + "".join(
        f"{a},{b},\n" + ",,blink\n" * (n == 9) for n, (a, b) in enumerate(SIGNALS[:2, :60].T)
    )
    (tmp_path / "in.csv").write_text(content)
    problem = load(tmp_path / "in.csv").prepare()
    np.testing.assert_array_equal(problem.matrix, SIGNALS[:2, :60])
    exported(problem, tmp_path)
    pd.testing.assert_frame_equal(as_text(tmp_path / "cleaned.csv"), as_text(io.StringIO(content)))


@pytest.mark.parametrize("name", ["in.xlsx", "in.npy"])
def test_typed_columns_keep_their_digits(tmp_path, name):
    ids = 10 ** (18 if name == "in.npy" else 9) + np.arange(120) ** 2
    frame = pd.DataFrame({"id": ids, "time": TIMES + 0.001, "a": SIGNALS[0], "b": SIGNALS[1]})
    frame.to_excel(tmp_path / "in.xlsx", index=False)
    np.save(tmp_path / "in.npy", frame.to_records(index=False))
    exported(load(tmp_path / name).prepare(), tmp_path)
    for export in ("sources.csv", "cleaned.csv"):
        written = as_text(tmp_path / export)
        assert list(written["id"]) == list(map(str, ids))
        assert written["time"][0] == "0.001"


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_an_array_keeps_its_orientation_names_and_times(tmp_path, turn):
    np.savez(tmp_path / "in.npz", data=turn(SIGNALS), t=TIMES, names=NAMES)
    exported(load(tmp_path / "in.npz").prepare(), tmp_path)
    cleaned = read_csv(tmp_path / "cleaned.csv", index_col=0)
    np.testing.assert_array_equal(cleaned, turn(SIGNALS))
    by_signal = cleaned if turn is np.asarray else cleaned.T
    assert (list(by_signal.index), list(map(float, by_signal))) == (NAMES, list(TIMES))
    np.testing.assert_array_equal(read_csv(tmp_path / "sources.csv")["time"], TIMES)
