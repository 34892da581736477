"""Which result is better, and Adaptive Picard on its way through the store and the exports."""

import json
import runpy
from dataclasses import replace

import mne
import numpy as np
import pytest

import data_loaders
import picard_core
import picard_lab
from picard_core import Status
from picard_core.densities import Densities
from picard_core.information import Information, information
from picard_lab.cli import main
from picard_lab.figures.curves import Curve, convergence
from picard_lab.model.spec import DataRef, FitSpec
from picard_lab.runs.outcome import curves_of, results_rows, verdict
from picard_lab.store.marks import analysis_of
from picard_lab.store.store import Store
from picard_lab.ui.compare.quality import quality_against_cost
from picard_lab.ui.components.distribution import density_strip, distribution
from tests.support.runs import computed

WAVES = DataRef("builtin", "waveforms")
FITS = [FitSpec("picard"), FitSpec("lbfgs"), FitSpec("picard-adaptive")]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return Store(tmp_path_factory.mktemp("store"))


@pytest.fixture(scope="module")
def race(store):
    return computed(store, "race", FITS, WAVES)


@pytest.fixture(scope="module")
def waves():
    return data_loaders.load_builtin("waveforms").prepare()


def test_a_race_keeps_each_fits_mir_notes_and_densities(race, waves):
    for spec, record in zip(FITS, race.records().values(), strict=True):
        direct = picard_core.fit(waves.matrix, spec.solver)
        expected = information(waves.matrix, direct.unmixing)
        assert record.information.mir == pytest.approx(expected.mir)
        assert record.information.noise() == pytest.approx(expected.noise())
        assert record.result.notes == direct.notes
    assert "picard-adaptive" in race.record(0).result.notes[0]
    np.testing.assert_allclose(record.result.densities.coefficients, direct.densities.coefficients)


def test_the_table_and_the_plot_put_the_true_separation_on_top(race, waves):
    records = race.records()
    rows = results_rows(race.spec, records, False, waves.true_mixing)
    assert [row["Behind the best"] == "best" for row in rows] == [False, False, True]
    assert min(rows, key=lambda row: float(row["Amari distance"])) is rows[2]
    gains = [float(row["Over whitening"]) for row in rows]
    assert float(rows[0]["Behind the best"]) == pytest.approx(gains[2] - gains[0], abs=2e-3)
    plot = quality_against_cost(curves_of(race.spec, records), list(records.values()), "Iterations")
    marks = {mark.name: (mark.x[0], mark.y[0]) for mark in plot.data}
    for row, gain in zip(rows, gains, strict=True):
        assert marks[row["Solver"]] == pytest.approx((int(row["Iterations"]), gain), abs=1e-3)


ON = "on the fitted samples"


@pytest.mark.parametrize(
    ("gains", "status", "said"),
    [
        (
            (2, 1, 1),
            "converged",
            f"Picard H2 converged first, in 1 s. It also separated best {ON}.",
        ),
        ((2, 1.95, 1), "converged", f"in 1 s. No other separated better {ON}."),
        ((2, 2 + 1e-9, 1), "converged", f"in 1 s. No other separated better {ON}."),
        (
            (2, 1, 2.05),
            "converged",
            f"{ON}, but its lead of 0.050 bits over Picard H2 is within the noise (0.20",
        ),
        (
            (1, 1, 2),
            "converged",
            f"Adaptive Picard separated best {ON}: 1.000 ± 0.203 bits per sample",
        ),
        (
            (1, 1.99, 2),
            "converged",
            f"Adaptive Picard separated best {ON}, level with L-BFGS: 1.000",
        ),
        (
            (1, 3, 2),
            "max_iter",
            f"No solver reached the tolerance. L-BFGS separated best {ON}: 1.000",
        ),
    ],
)
def test_the_verdict_claims_only_what_is_beyond_the_noise(race, gains, status, said):
    swings = 0.4 * np.array([[1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]]).repeat(8, axis=1)
    records = {}
    for index, record in race.records().items():
        trace = replace(record.result.trace, seconds=np.array([0, index + 1.0]))
        records[index] = replace(
            record,
            result=replace(record.result, trace=trace, status=Status(status)),
            information=Information(gains[index], gains[index], swings[index]),
        )
    assert said in verdict(race.spec, records)


def test_a_preliminary_fit_is_dotted_and_never_sets_the_best_loss(race):
    trace = race.record(2).result.trace
    first = trace.adapted.argmax()
    assert trace.provisional[:first].all()
    line, lead, ring = convergence([Curve("A", "picard-adaptive", trace)]).data
    np.testing.assert_array_equal(np.isnan(line.y), trace.provisional)
    assert (lead.line.dash, lead.y) == ("dot", tuple(trace.gradient_norm[: first + 1]))
    assert (ring.x, ring.y) == ((first,), (trace.gradient_norm[first],))

    lower = replace(trace, loss=np.where(trace.provisional, -100, trace.loss))
    line = convergence([Curve("A", "picard-adaptive", lower)], measure="Loss").data[0]
    assert np.isnan(line.y[:first]).all()
    assert line.y[first] == pytest.approx(trace.loss[first] - trace.loss[-1])
    early = replace(trace, provisional=np.ones_like(trace.provisional))
    assert np.isnan(convergence([Curve("A", "picard", early)], measure="Loss").data[0].y).all()


def test_replay_keeps_the_densities_of_each_snapshot(store, race, waves):
    assert race.replay(0).densities is None
    frames, analysis = race.replay(2), analysis_of(store, race, 2)
    for frame, iteration in enumerate(frames.iterations):
        then = frames.result_at(frame, analysis.result)
        assert (then.densities is not None) == analysis.result.trace.adapted[iteration]
        strip = density_strip(replace(analysis, result=then), [0, 1, 2])
        assert strip.data[1].name == ("Learned density" if then.densities else "Fixed density")
        if then.densities:  # with the right order and signs, they give that iteration's loss
            sources = then.sources(waves.matrix)
            loss = -sum(then.densities.log_density(i, y).mean() for i, y in enumerate(sources))
            loss -= np.linalg.slogdet(frames.W[frame])[1]
            ridge = max(1e-4, 1 / sources.shape[1]) / 2 * np.sum(then.densities.coefficients**2)
            assert loss + ridge == pytest.approx(analysis.result.trace.loss[iteration], abs=1e-2)
    np.testing.assert_array_equal(frames.densities[-1], analysis.result.densities.coefficients)


def skewed_signals(n_samples=4000):
    rng = np.random.default_rng(0)
    kinds = rng.exponential, rng.uniform, rng.uniform, rng.laplace
    return rng.standard_normal((4, 4)) @ np.array([draw(size=n_samples) for draw in kinds])


def test_the_distribution_draws_a_learned_density_on_its_histogram(store, race):
    analysis = analysis_of(store, race, 2)
    for index in range(analysis.n_components):
        bars, *lines = distribution(analysis, index).data
        gaussian, learned = (
            np.trapezoid(np.abs(np.interp(bars.x, line.x, line.y) - bars.y), bars.x)
            for line in lines
        )
        assert lines[1].name == "Learned density"
        assert np.trapezoid(lines[1].y, lines[1].x) == pytest.approx(1, abs=0.01)
        assert learned < 0.75 * gaussian  # no smooth density has the sine's sharp edges


@pytest.fixture
def recording(tmp_path):
    info = mne.create_info(["Fz", "C3", "C4", "Oz"], 200, "eeg")
    raw = mne.io.RawArray(1e-5 * skewed_signals(), info, verbose="error")
    raw.save(tmp_path / "flat_raw.fif", fmt="double", verbose="error")
    return tmp_path / "flat_raw.fif"


def test_the_command_and_the_report_give_mir_and_the_notes(recording, tmp_path, capsys):
    matrix = data_loaders.load(recording).prepare().matrix
    result = picard_core.fit(matrix)
    (note,), expected = result.notes, information(matrix, result.unmixing)
    assert main(["fit", str(recording), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["notes"][-1] == note
    found = [printed[key] for key in ("mir", "mir_gain", "mir_noise")]
    assert found == pytest.approx([expected.mir, expected.gain, expected.noise()])
    assert main(["fit", str(recording), "--out", str(tmp_path / "out")]) == 0
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    for text in (capsys.readouterr().out, report.replace("&#39;", "'")):
        assert note in text
        assert f"{expected.mir:.3f} bits" in text


def test_adaptive_picard_reaches_every_export(recording, tmp_path, monkeypatch):
    out = tmp_path / "out"
    assert main(["fit", str(recording), "--solver", "picard-adaptive", "--out", str(out)]) == 0
    monkeypatch.chdir(out)
    script = runpy.run_path("reproduce.py")
    with np.load("result.npz") as written, np.load("reproduced.npz") as again:
        for name in ("unmixing", "densities"):
            np.testing.assert_array_equal(written[name], again[name])
        kept = Densities(written["densities"])
    sources = script["analysis"].sources()
    np.testing.assert_array_equal(
        kept.log_density(0, sources[0]), script["result"].densities.log_density(0, sources[0])
    )
    trace = np.genfromtxt("trace.csv", delimiter=",", names=True)
    assert (trace["adapted"][0], trace["adapted"][-1]) == (0, 1)
    assert "not in the paper" in (out / "report.html").read_text(encoding="utf-8")
    ica = mne.preprocessing.read_ica(next(out.glob("*-ica.fif")), verbose="error")
    raw = mne.io.read_raw(recording, preload=True, verbose="error").filter(1, None, verbose="error")
    correlations = np.corrcoef(ica.get_sources(raw).get_data(), sources).diagonal(4)
    np.testing.assert_allclose(correlations, 1, atol=1e-6)


def test_fit_mne_ica_takes_adaptive_picard_where_picard_warns(recording, tmp_path):
    raw = mne.io.read_raw(recording, preload=True, verbose="error")
    with pytest.warns(UserWarning, match="picard-adaptive"):
        picard_lab.fit_mne_ica(raw)
    picard_lab.fit_mne_ica(raw, "picard-adaptive").save(tmp_path / "a-ica.fif", verbose="error")
    ica = mne.preprocessing.read_ica(tmp_path / "a-ica.fif", verbose="error")
    truth = np.linalg.solve(np.random.default_rng(0).standard_normal((4, 4)), raw.get_data())
    found = np.abs(np.corrcoef(ica.get_sources(raw).get_data(), truth)[:4, 4:])
    assert found.max(axis=0).min() > 0.99


def test_no_result_is_called_best_among_equals(race):
    equals = dict.fromkeys(range(3), race.record(0))
    cells = [row["Behind the best"] for row in results_rows(race.spec, equals, False)]
    assert cells == ["0.000, within noise"] * 3
