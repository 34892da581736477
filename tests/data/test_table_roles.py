"""Tables laid out as well-known public ones are, with simulated values."""

import numpy as np
import pandas as pd
import pytest

from data_loaders import DataError, load
from tests.support.tables import assert_resolved, opened, roles_of, said, spectra

N = 400
RNG = np.random.default_rng(0)
HOURS = pd.date_range("2013-12-24", periods=N, freq="h")


def measured(names):
    return {name: RNG.laplace(size=N).round(4) for name in names.split(",")}


def walk(start=100):
    return (start * np.exp(np.cumsum(0.01 * RNG.normal(size=N)))).round(2)


def whole(low, high):
    return RNG.integers(low, high, N)


def counts():
    return RNG.negative_binomial(1, 0.01, N)


def shuffled(most):
    return RNG.permutation(most)[:N] + 1


# The columns that are set aside, with their roles, then the signals.
LAYOUTS = {
    "iris": (
        {"Id": ("identifier", np.arange(N)), "species": ("marker", np.arange(N) // 134)},
        measured("sepal length,sepal width,petal length"),
    ),
    "wine": (
        {"quality": ("marker", whole(3, 9))},
        measured("alcohol,pH") | {"magnesium": whole(70, 162), "proline": whole(278, 1680)},
    ),
    "air quality": (
        {
            "Date": ("time", HOURS.strftime("%d/%m/%Y")),
            "Time": ("time", HOURS.strftime("%H:%M:%S")),
        },
        measured("CO(GT),T,RH,O3,NO2,CO2") | {"PT08.S1": whole(600, 2000), "AQI index": counts()},
    ),
    "weather": (
        {part: ("time", getattr(HOURS, part)) for part in ("year", "month", "day", "hour")}
        | {"No": ("identifier", np.arange(N) + 1), "wind": ("marker", ["NW", "SE"] * (N // 2))},
        measured("DEWP,TEMP") | {"min": whole(0, 25), "hr": whole(55, 120)},
    ),
    "date parts in another language": (
        {"rok": ("time", HOURS.year), "godzina": ("time", HOURS.hour)},
        measured("a,b,c"),
    ),
    "stocks": (
        {"Date": ("time", pd.bdate_range("2020-01-01", periods=N).strftime("%Y%m%d"))},
        {name: walk() for name in ("TIME", "AUX", "MAG", "ID", "T", "MS", "DAY", "ACC")}
        | {"Volume": whole(10**6, 10**7)},
    ),
    "gene counts": (
        {"": ("identifier", shuffled(10**5))},
        {name: counts() for name in ("ctrl_1", "ctrl_2", "stim_1", "stim_2", "liver")},
    ),
    "permuted numbers last": ({"ref": ("identifier", shuffled(N))}, measured("a,b")),
    "sorted numbers": ({"ref": ("identifier", np.sort(shuffled(10**6)))}, measured("a,b")),
    "postal codes": (
        {
            "zipcode": ("identifier", RNG.choice(whole(98001, 98199), N)),
            "district": ("identifier", [f"{code:05}" for code in whole(1, 20000)]),
        },
        measured("a,b") | {"price": shuffled(10**6)},
    ),
    "long numbers": ({"tweet": ("identifier", whole(10**18, 2 * 10**18))}, measured("a,b")),
    "misleading names": ({}, measured("stim,accel,mag,target,status,depth,tempo,marker,Id,aux")),
    "activities": (
        {"subject": ("marker", np.arange(N) // 14), "Activity": ("marker", whole(1, 19))},
        measured("tBodyAcc-mean()-X,tBodyGyro-mean()-X,angle(X gravityMean),time to peak"),
    ),
    "trials": (
        {"trial": ("marker", np.arange(N) // 5), "time": ("time", np.arange(N) % 5 / 10)},
        measured("a,b"),
    ),
    "falling axis": ({"wavenumber": ("axis", 4000 - 2 * np.arange(N))}, measured("a,b")),
    "uneven axis": ({"k": ("axis", (1e7 / np.linspace(900, 1700, N)).round(2))}, measured("a,b")),
    "fine axis": ({"ppm": ("axis", np.arange(N) / 100)}, measured("a,b")),
    "profile": ({"depth": ("axis", np.cumsum(RNG.random(N)).round(3))}, measured("a,b")),
    "warming sensors": (
        {"t": ("time", np.arange(N) / 2)},
        {f"T{n}": np.cumsum(RNG.random(N) + 0.1).round(3) for n in (1, 2, 3)},
    ),
    "pixels": (
        {"target": ("marker", whole(0, 10))},
        {f"pixel_{n}": whole(0, 17) * (RNG.random(N) < (n + 1) ** 2 / 64) for n in range(8)},
    ),
    "clock parts": (
        {
            "MM": ("time", HOURS.month),
            "Min": ("time", np.arange(N) // 60),
            "Sec": ("time", np.arange(N) % 60),
            "ms": ("time", whole(0, 1000)),
            "period": ("time", (1990 + np.arange(N) // 12) * 100 + np.arange(N) % 12 + 1),
        },
        measured("a,b") | {"mm": whole(0, 40)},
    ),
    "many classes last": ({"letter": ("marker", whole(1, 27))}, measured("a,b,c")),
    "panel": ({"firm": ("marker", np.arange(N) // 20 + 1)}, measured("a,b")),
    "whole target last": ({"target": ("auxiliary", whole(25, 346))}, measured("a,b,c")),
    "motes": ({"mote": ("identifier", RNG.choice(shuffled(9000)[:40], N))}, measured("a,b")),
    "sweep": ({"E": ("axis", 0.5 - abs(np.arange(N) - 200) / 250)}, measured("a,b")),
    "positions": (
        {"start": ("axis", np.sort(whole(1, 10**8).reshape(8, -1)).ravel())},
        measured("a,b"),
    ),
    "converter counts": (
        {},
        {
            name: (500 + 99 * np.sin(np.arange(N) / len(name))).astype(int) + whole(0, 9)
            for name in ("probe", "key", "Id", "station")
        },
    ),
    "depth electrodes": (
        {"time": ("time", np.arange(N) / 512)},
        measured(",".join(f"{shaft}{n}" for shaft in ("FP", "TP", "ACC") for n in range(1, 9))),
    ),
    "ratings": ({}, {f"{trait}": whole(1, 6) for trait in "abcdefg"} | {"age": whole(18, 80)}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_only_measurements_are_fitted(tmp_path, layout):
    aside, signals = LAYOUTS[layout]
    others = {name: values for name, (_, values) in aside.items()}
    frame = pd.DataFrame(signals | others if "last" in layout else others | signals)
    problem = opened(tmp_path, frame.to_csv(index=False)).prepare()
    assert roles_of(problem) == {name or "Column 1": role for name, (role, _) in aside.items()}
    assert (problem.kind, problem.signal_names) == ("table", list(signals))
    np.testing.assert_array_equal(problem.matrix, list(signals.values()))
    assert "axis" not in roles_of(problem).values() or problem.sample_rate is None
    assert all(each.evidence and each.values for each in problem.roles if each.part != "file")
    assert_resolved(tmp_path / "table.csv", problem)


def test_any_column_of_numbers_can_be_made_a_signal_or_set_aside(tmp_path):
    frame = pd.DataFrame({"id": shuffled(9000), "t": np.arange(N) / 50} | measured("a,b,c"))
    dataset = opened(tmp_path, frame.assign(who="me").to_csv(index=False))
    problem = dataset.prepare(roles={"id": "signal", "b": "auxiliary", "t": "axis"})
    np.testing.assert_array_equal(problem.matrix, frame[["id", "a", "c"]].T)
    assert (problem.sample_rate, dataset.prepare().sample_rate) == (None, 50)
    assert_resolved(tmp_path / "table.csv", dataset.prepare(columns=["id", "c"]))
    with pytest.raises(ValueError, match="'who' cannot have the role 'signal'"):
        dataset.prepare(roles={"who": "signal"})
    with pytest.raises(DataError, match=r"gives 1 signal.*signals with `roles`"):
        dataset.prepare(roles={"a": "marker", "b": "marker"})


def test_what_the_values_cannot_settle_is_asked(tmp_path):
    dataset = opened(tmp_path, pd.DataFrame(measured("a,b,target")).to_csv(index=False))
    assert [each.name for each in dataset.roles() if each.in_doubt] == ["target"]
    assert "please check: target is fitted (" in said(dataset.prepare())
    assert "Set `roles` to overrule that." in said(dataset.prepare())
    assert "in doubt" not in said(dataset.prepare(roles={"target": "signal"}))


@pytest.mark.parametrize(
    ("names", "asked"),
    [
        ("a,y,b", ["y"]),
        ("a,b,y_true", ["y_true"]),
        ("a,target_value,b", ["target_value"]),
        ("x,y,z", []),
    ],
)
def test_a_target_is_asked_about_wherever_it_stands(tmp_path, names, asked):
    values = np.random.default_rng(0).laplace(size=(N, 3))
    dataset = opened(tmp_path, pd.DataFrame(values, columns=names.split(",")).to_csv(index=False))
    assert [each.name for each in dataset.roles() if each.in_doubt] == asked


@pytest.mark.parametrize(("name", "place"), [("y", 0), ("outcome", 50), ("target", 100)])
def test_a_target_is_no_sample_where_rows_are_the_signals(tmp_path, name, place):
    rng = np.random.default_rng(0)
    values = rng.laplace(size=(6, 100)).round(4)
    frame = pd.DataFrame(values, columns=[f"G{a}{b}" for a in "ABCDEFGHIJ" for b in "ABCDEFGHIJ"])
    frame.insert(place, name, rng.normal(size=6).round(4))
    dataset = opened(tmp_path, frame.to_csv(index=False))
    problem = dataset.prepare()
    np.testing.assert_array_equal(problem.matrix, values)
    assert [(e.name, e.role) for e in problem.roles if e.in_doubt] == [(name, "auxiliary")]
    np.testing.assert_array_equal(dataset.prepare(roles={name: "signal"}).matrix, frame)


def test_ratings_between_an_identifier_and_a_class_without_a_header(tmp_path):
    ratings = RNG.integers(1, 11, (N, 8))
    table = np.c_[RNG.choice(whole(60_000, 10**6), N), ratings, 2 * whole(1, 3)]
    np.savetxt(tmp_path / "a.csv", table, "%d", ",")
    problem = load(tmp_path / "a.csv").prepare()
    np.testing.assert_array_equal(problem.matrix, ratings.T)
    assert [each.name for each in problem.roles if each.in_doubt] == ["Column 1", "Column 10"]


def test_a_target_after_hundreds_of_wavelengths_keeps_its_name(tmp_path):
    curves = spectra(RNG, 20, 300)
    frame = pd.DataFrame(curves, columns=1100 + 2 * np.arange(300)).assign(fat=walk()[:20])
    problem = opened(tmp_path, frame.to_csv(index=False)).prepare()
    np.testing.assert_array_equal(problem.matrix, curves)
    assert roles_of(problem) == {"fat": "auxiliary"}


@pytest.mark.parametrize("count", [20, 200])
@pytest.mark.parametrize("heading", ["wl{}", "{}"])
@pytest.mark.parametrize("place", [0, 60])
def test_a_target_beside_spectra_is_no_part_of_them(tmp_path, count, heading, place):
    curves = spectra(RNG, count, 60)
    frame = pd.DataFrame(curves, columns=[heading.format(1100 + 2 * n) for n in range(60)])
    frame.insert(place, "Brix", (15 + RNG.normal(size=count)).round(1))
    frame.insert(0, "fruit", [f"peach {n}" for n in range(count)])
    signals_in = "rows" if count == 20 else "columns"
    dataset = opened(tmp_path, frame.to_csv(index=False))
    problem = dataset.prepare(signals_in=signals_in)
    np.testing.assert_array_equal(problem.matrix, curves if count == 20 else curves.T)
    assert roles_of(problem) == {"fruit": "identifier", "Brix": "auxiliary"}
    assert (
        dataset.prepare(signals_in=signals_in, roles={"Brix": "signal"}).matrix.size == 61 * count
    )
    assert_resolved(tmp_path / "table.csv", problem)


@pytest.mark.parametrize("count", [12, 200])
def test_spectra_under_a_row_of_wavelengths(tmp_path, count):
    curves = spectra(RNG, count, 60)
    np.savetxt(tmp_path / "nir.txt", np.vstack([1700.0 - 2 * np.arange(60), curves]), "%.6f")
    problem = load(tmp_path / "nir.txt").prepare()
    np.testing.assert_array_equal(problem.matrix, curves if count == 12 else curves.T)
    assert (list(roles_of(problem).values()), problem.sample_rate) == (["axis"], None)


def test_labels_before_unnamed_rows_are_no_samples(tmp_path):
    curves = spectra(RNG, 20, 90)
    np.save(tmp_path / "a.npy", np.c_[np.arange(20) % 2, curves, 50 + RNG.normal(size=20)])
    dataset = load(tmp_path / "a.npy")
    np.testing.assert_array_equal(dataset.prepare().matrix, curves)
    fewer = dataset.prepare(roles={"Column 2": "not used", "Row 1": "not used"})
    np.testing.assert_array_equal(fewer.matrix, curves[1:, 1:])


@pytest.mark.parametrize("timed", [False, True])
def test_a_row_of_sample_counts_is_no_sample(tmp_path, timed):
    frame = pd.DataFrame({"sec": np.arange(N) / 250} if timed else {}).assign(**measured("CH1,CH2"))
    heading, body = frame.to_csv(sep="\t", index=False).split("\n", 1)
    above = "a.acq\n4 msec/sample\n2 channels\nECG\nmV\nEDA\nmicrosiemens\n"
    dataset = opened(tmp_path, f"{above}{heading}\n{chr(9) * timed}{N}\t{N}\t\n{body}", "a.txt")
    np.testing.assert_array_equal(dataset.prepare().matrix, frame[["CH1", "CH2"]].T)
    assert dataset.prepare().sample_rate == 250
    assert dataset.prepare(roles={"First row": "signal"}).matrix[0, 0] == N


def timed(folder, names):
    frame = pd.DataFrame({"time": np.arange(N) / 100} | measured(names))
    frame.to_csv(folder / "a.csv", index=False)
    return folder / "a.csv", frame


@pytest.mark.parametrize(
    ("names", "kind"),
    [
        ("T1,T2,T3,T4,P1,P2,flow", "table"),
        ("F1,F2,F3,C1,C2,C3,O2", "table"),
        ("Fx,Fy,Fz,Px,Py,Pz,Cx,Cy,Cz", "table"),
        ("T3 (°C),T4 (°C),P3 (bar),P4 (bar)", "table"),
        ("C3,C4", "eeg"),
        ("O1,O2", "eeg"),
        ("Fp1,Fp2,F1,F2,Fz,C1,C2,Cz", "eeg"),
    ],
)
def test_a_table_is_eeg_only_with_evidence(tmp_path, names, kind):
    path, _ = timed(tmp_path, names)
    dataset = load(path)
    assert (dataset.kind, dataset.prepare().signal_names) == (kind, names.split(","))
    assert dataset.kind_evidence
    assert {dataset.kind, *dataset.other_kinds} == {"table", "eeg"}


def test_the_kind_can_be_overruled_either_way(tmp_path):
    path, frame = timed(tmp_path, "Fp1,Cz,O2,Accel")
    problem = load(path, kind="table").prepare()
    np.testing.assert_array_equal(problem.matrix, frame.iloc[:, 1:].T)
    path, frame = timed(tmp_path, "left,right")
    problem = load(path, kind="eeg").prepare(high_pass=None)
    assert problem.kind == "eeg"
    np.testing.assert_allclose(problem.matrix, 1e-6 * frame.iloc[:, 1:].T)
    frame.iloc[:, 1:].to_csv(path, index=False)
    with pytest.raises(DataError, match="Set `sample_rate`"):
        load(path, kind="eeg").prepare()
    assert_resolved(path, load(path, kind="eeg").prepare(sample_rate=100))


def test_a_table_of_eeg_lists_and_obeys_its_columns_roles(tmp_path):
    path, frame = timed(tmp_path, "Fp1,Cz,O2,Accel,ECG")
    frame.assign(Marker=np.arange(N) % 100 == 50).astype(float).to_csv(path, index=False)
    dataset = load(path)
    problem = dataset.prepare()
    aside = {"time": "time", "Accel": "auxiliary", "ECG": "auxiliary", "Marker": "marker"}
    assert roles_of(problem) == aside
    assert problem.unfiltered.types == ["eeg", "eeg", "eeg", "ecg", "stim"]
    assert problem.unfiltered.data[-1].sum() == 4
    assert_resolved(path, problem)
    problem = dataset.prepare(roles={"Accel": "signal", "Cz": "auxiliary"}, high_pass=None)
    assert problem.signal_names == ["Fp1", "O2", "Accel"]
    np.testing.assert_allclose(problem.matrix, 1e-6 * frame[problem.signal_names].T)
    assert_resolved(path, problem)


def test_beside_scalp_electrodes_the_scale_tells_contacts_from_sensors(tmp_path):
    names = "Fz,Cz,Pz,C3,C4,LAMY1,LAMY2,LAMY3,LAMY4,ACC1,ACC2,ACC3,ACC4,Nose"
    path, frame = timed(tmp_path, f"{names},Pressure")
    frame.assign(Pressure=frame["Pressure"] * 1000).to_csv(path, index=False)
    problem = load(path).prepare()
    assert (problem.kind, problem.signal_names) == ("eeg", names.split(","))
    assert [each.name for each in problem.roles if each.in_doubt] == ["Nose"]


def test_electrodes_without_a_rate_resolve_either_way(tmp_path):
    frame = pd.DataFrame(measured("AF3,F7,F3,FC5,T7,O1")).assign(
        eyeDetection=np.arange(N) // 99 % 2
    )
    dataset = opened(tmp_path, frame.to_csv(index=False))
    for options, kind in (({}, "table"), ({"sample_rate": 128}, "eeg")):
        problem = dataset.prepare(**options)
        assert (problem.kind, roles_of(problem)) == (kind, {"eyeDetection": "marker"})
        assert_resolved(tmp_path / "table.csv", problem)


def test_every_guess_is_spelled_out(tmp_path):
    frame = pd.DataFrame({"Zeit": np.arange(N) / 8} | measured("Größe,b"))
    content = frame.to_csv(sep=";", decimal=",", index=False).encode("cp1252")
    resolved = opened(tmp_path, content).prepare().resolved
    guessed = [resolved[key] for key in ("encoding", "decimal_mark", "signals_in", "sample_rate")]
    assert guessed == ["cp1252", "comma", "columns", 8]
    np.savez(tmp_path / "a.npz", small=np.eye(3), large=frame.to_numpy()[:, 1:])
    assert load(tmp_path / "a.npz").prepare().resolved["table"] == "large"
