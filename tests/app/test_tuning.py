import csv
import io
import json
import runpy
import shlex
from dataclasses import replace

import numpy as np
import pytest
from distributed import LocalCluster
from scipy.signal import lfilter

import data_loaders
import picard_core
from picard_core import Status
from picard_lab.analysis.fitting import best_start, fit_to_end, search_products, whitened
from picard_lab.analysis.resampling import block_length, drawn_again
from picard_lab.analysis.script import write_script
from picard_lab.cli import main
from picard_lab.figures.sweep_map import Tile
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.plans import LAST_STRETCH, WHOLE_WAY, SweepGrid, best_of
from picard_lab.model.spec import DataRef, FitOptions, FitSpec
from picard_lab.runs.costs import Costs
from picard_lab.runs.optima import foremost_fit, optima_of
from picard_lab.runs.sweep import NOT_CONVERGED, WORSE_OPTIMUM, Sweep
from picard_lab.runs.sweep_report import (
    command_line,
    maps,
    python_line,
    remarks,
    summary,
    verdict,
)
from picard_lab.store.record import Record
from picard_lab.store.run import Run
from picard_lab.store.spec import Layout, RunSpec
from picard_lab.store.tuned import choose, tuned_fit
from tests.support.mixtures import laplace_mixture
from tests.support.recordings import ROOT
from tests.support.runs import SMALL, computed

PROBLEM = data_loaders.load_builtin("experiment-b").prepare()
REAL = picard_core.fit(PROBLEM.matrix, max_iter=0)
ROW = SweepGrid(["picard"], "m", [1, 2, 3, 7], "lambda_min", [0.01], starts=3)
FEW = PROBLEM.matrix[:, :1500]


def invented(grid, cost, loss=lambda m, start: 0.0, stuck=()):
    """A sweep whose fits end as told. Like a batch, it gets only the fits that it asks for."""
    fits = tuple(grid.fits())
    spec = RunSpec("sweep", SMALL, "", "table", "", FitOptions(), fits, Layout(grid))
    records = {}
    while (sweep := Sweep(spec, records, {})).due:
        for index in sweep.due:
            m, start = fits[index].settings["m"], fits[index].seed or 0
            passes, losses = np.array([cost(fits[index], start)]), np.array([loss(m, start)])
            trace = replace(REAL.trace, passes=passes, loss=losses)
            status = Status.max_iter if m in stuck else Status.converged
            records[index] = Record(replace(REAL, trace=trace, status=status), True)
    return sweep


def noisy(seed, effect=lambda settings: 1.0, noise=0.2):
    rng = np.random.default_rng(seed)
    hardness = rng.normal(0, 0.3, 20)
    return lambda fit, start: round(
        400 * effect(fit.settings) * np.exp(hardness[start] + noise * rng.normal())
    )


@pytest.fixture
def few(tmp_path):
    np.save(path := tmp_path / "few.npy", FEW.T)
    return str(path)


def test_costs_are_the_analysis_of_variance_of_a_ragged_table():
    rng = np.random.default_rng(0)
    table = {cell: rng.lognormal(5, 1, count) for cell, count in enumerate([4, 4, 3, 2, 2, 1])}
    places = [(cell, start) for cell, row in table.items() for start in range(len(row))]
    design = np.array([[*np.eye(6)[cell], *np.eye(4)[start][1:]] for cell, start in places])
    effects, squares, *_ = np.linalg.lstsq(design, np.log(np.concatenate([*table.values()])))
    costs = Costs(table | {"a repeat": table[0]})
    assert costs.freedom == len(places) - 9
    assert costs.variance == pytest.approx(squares[0] / costs.freedom)
    np.testing.assert_allclose(
        [costs.level(cell) - costs.level(0) for cell in table], effects[:6] - effects[0], atol=1e-12
    )


@pytest.mark.parametrize(("starts", "noise"), [(3, 0.07), (5, 0.2)])
def test_luck_among_thirty_cells_seldom_names_a_winner(starts, noise):
    grid = replace(SweepGrid.usual(map=WHOLE_WAY), starts=starts)
    sweeps = [invented(grid, noisy(seed, noise=noise)) for seed in range(20)]
    assert sum(sweep.winner() is not None for sweep in sweeps) <= 2
    assert sum(sweep.ratio(sweep.best())[0] < 0.95 for sweep in sweeps) > 10  # they were tempted
    assert sum("The default is on the plateau" in verdict(sweep) for sweep in sweeps) >= 18


def test_a_true_gain_is_found_inside_its_interval_and_hopeless_cells_get_one_start():
    def effect(settings):
        return (0.6 if settings["m"] >= 11 else 1) * (6 if settings["lambda_min"] == 1 else 1)

    for seed in range(4):
        sweep = invented(SweepGrid.usual(map=WHOLE_WAY), noisy(seed, effect, noise=0.1))
        _, low, high = sweep.ratio(sweep.winner())
        assert low < 0.6 < high < 1
        assert "beats the default" in verdict(sweep)
        good = {cell for cell in sweep.cells.values() if effect(cell.fit.settings) == 0.6}
        assert sweep.plateau() <= good
        assert len(sweep.plateau()) >= 7  # of eight
        assert {len(sweep.cells["picard", i, 4].results) for i in range(6)} == {1}


def test_settings_that_cannot_matter_name_no_winner_on_real_fits():
    # A change by a thousandth means nothing, but sends a chaotic search elsewhere.
    values = [0.01 * (1 + k * 1e-3) for k in range(-2, 3)]
    data, winners, costs = whitened(FEW, FitOptions()), 0, set()
    for seed in range(10):
        grid = SweepGrid(["picard"], "lambda_min", values, "ls_tries", [10], 3, refine=True)
        grid = replace(grid, seed=10 * seed)
        fits = tuple(grid.fits())
        spec = RunSpec("sweep", SMALL, "", "table", "", FitOptions(1e-4), fits, Layout(grid))
        records = {
            i: Record(fit_to_end(data, fit, spec.fit_options), True) for i, fit in enumerate(fits)
        }
        sweep = Sweep(spec, records, {})
        winners += sweep.winner() is not None
        costs.add(sweep.ratio(sweep.best())[0])
    assert winners <= 1
    assert min(costs) < 0.95


def test_only_losses_worse_by_more_than_the_defaults_spread_rule_a_cell_out():
    def loss(m, start):
        return 0.001 * start + {1: 0, 2: 0.0025, 3: 0.0015, 7: 0, 11: -0.01}[m]

    grid = replace(ROW, xs=[1, 2, 3, 7, 11])
    sweep = invented(grid, lambda fit, start: 100 * fit.settings["m"] + start, loss, stuck=[1])
    cells = list(sweep.cells.values())
    assert [cell.flaw for cell in cells] == [NOT_CONVERGED, WORSE_OPTIMUM, "", "", ""]
    assert [cell.is_better for cell in cells] == [False] * 4 + [True]
    assert sweep.winner("Final loss") is cells[2]
    assert remarks(sweep)[0].startswith("Good news: 1 cell reached a better optimum")


def test_verdicts_say_what_could_not_be_judged():
    def cost(fit, start):
        return 100 * fit.settings["m"] + 7 * start

    assert "One start gives no interval" in verdict(invented(replace(ROW, starts=1), cost))
    assert "none wins. Raise the limits" in verdict(invented(ROW, cost, stuck=ROW.xs))
    said = verdict(invented(replace(ROW, refine=True), cost, stuck=[7]))
    assert "beats the default" in said
    assert "did not converge from 3 of 3 starts" in said


def test_a_sweep_of_the_release_is_judged_by_the_same_rule():
    run = Run(next((ROOT / "tests/app/store-format-1/runs").glob("*-4c0eae")))
    sweep = Sweep.of(run)
    assert (sweep.complete, sweep.grid.map, sweep.winner()) == (True, WHOLE_WAY, None)
    stored = sorted(record.result.trace.passes[-1] for record in run.records().values())
    cells = summary(sweep)["cells"]
    assert sorted(cell["passes"] for cell in cells) == pytest.approx(stored)
    assert all(cell["eligible"] for cell in cells)


@pytest.mark.parametrize("solver", ["picard", "picard-o", "picard-adaptive"])
def test_every_cell_of_the_last_stretch_goes_from_one_point_to_one_optimum(store, solver):
    np.save(stream := io.BytesIO(), laplace_mixture(4)[0].T)
    data = store.add_upload([("few.npy", stream)])
    grid = SweepGrid(
        [solver], "h2_every", [1, 3], "coarse_start", [False, True], 2, LAST_STRETCH, True
    )
    run = computed(store, "sweep", grid.fits(), data, Layout(grid))
    sweep = Sweep.of(run)
    whole = picard_core.fit(store.matrix(run.spec.matrix), solver)
    search = sweep.search(0).trace
    np.testing.assert_array_equal(search.loss, whole.trace.loss[: len(search.loss)])
    assert search.passes[-1] == search_products(whole, FitOptions())
    after = whole.trace.gradient_norm[len(search.loss) - 2 :]
    assert after[1:].max() < 1e-3
    assert after[0] >= 1e-3 or search.provisional[-2]
    for cell in sweep.cells.values():
        assert cell.eligible
        assert cell.results[0].trace.loss[0] == pytest.approx(search.loss[-1], abs=1e-5)
        assert cell.losses[0] == pytest.approx(whole.trace.loss[-1], abs=1e-8)
    assert maps(sweep)[solver].ys == ["False", "True"]
    assert "coarse_start acts only before" in remarks(sweep)[-1]


def test_labels_contrast_with_both_ends_of_the_scale():
    assert [Tile(shade).ink for shade in (0.0, 1.0, None)] == ["#000000", "#ffffff", "#000000"]


def test_optima_are_counted_and_the_best_of_several_starts_is_kept(store, few, capsys):
    losses = [picard_core.fit(PROBLEM.matrix, seed=seed).trace.loss[-1] for seed in (None, 1, 2, 3)]
    run = computed(store, "repeats", best_of([FitSpec("picard")], 4), layout=Layout(best_of=4))
    optima = optima_of(run.spec, run.records())
    assert len(optima) > 1
    assert [each.loss for each in optima for _ in each.fits] == pytest.approx(sorted(losses))
    assert losses[foremost_fit(run.spec, run.records())] == pytest.approx(min(losses))

    assert main(["fit", few, "--starts", "4", "--seed", "5", "--json"]) == 0
    losses = [picard_core.fit(FEW, seed=seed).trace.loss[-1] for seed in range(5, 9)]
    assert json.loads(capsys.readouterr().out)["loss"] == pytest.approx(min(losses), abs=1e-9)
    assert min(losses) < losses[0] - 1e-6


def test_chosen_settings_stay_with_their_dataset_and_their_lines_run(store, few, capsys):
    fit = FitSpec("picard-adaptive", {"m": 20, "lambda_min": 1e-5, "coarse_start": False})
    choose(store, SMALL, fit)
    assert tuned_fit(store, replace(SMALL, options={"any": 1}), fit.solver) == fit
    assert not tuned_fit(store, DataRef("builtin", "experiment-a"), fit.solver).changes
    choose(store, SMALL, FitSpec(fit.solver))
    assert not tuned_fit(store, SMALL, fit.solver).changes

    shared = FitOptions(n_components=4, max_iter=20)
    names = {"picard_core": picard_core, "problem": data_loaders.load(few).prepare()}
    exec(python_line(fit, shared), names)
    words = [few if word == "FILE" else word for word in shlex.split(command_line(fit, shared))]
    main([*words[1:], "--json"])
    wanted = best_start(names["problem"], fit, shared, 1)[1].trace.loss[-1]
    assert json.loads(capsys.readouterr().out)["loss"] == names["result"].trace.loss[-1] == wanted


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_command_writes_the_table_and_the_figure_and_dask_agrees(
    home, few, tmp_path, capsys, monkeypatch
):
    words = ["tune", few, "--n-components", "6", "--starts", "2", "--grid", "m=1,7", "h2_every=1,3"]
    assert main([*words, "--out", str(tmp_path / "out")]) == 0
    local = json.loads((tmp_path / "out/sweep.json").read_text())
    assert local["verdict"] in capsys.readouterr().out
    with (tmp_path / "out/sweep.tsv").open() as stream:
        rows = list(csv.DictReader(stream, delimiter="\t"))
    assert [row["m"] + row["h2_every"] for row in rows] == ["11", "13", "71", "73"]
    assert (tmp_path / "out/sweep.png").read_bytes().startswith(b"\x89PNG")

    monkeypatch.setenv("PICARD_LAB_HOME", str(tmp_path / "another"))
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        assert main([*words, "--json", "--scheduler", cluster.scheduler_address]) == 0
    remote = json.loads(capsys.readouterr().out)
    assert remote["verdict"] == local["verdict"]
    assert [cell["passes"] for cell in remote["cells"]] == pytest.approx(
        [float(row["passes"]) for row in rows]
    )
    assert all(cell["converged"] and cell["eligible"] for cell in remote["cells"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--starts 0", "--starts 0 is not allowed"),
        ("--solver fastica", "no two settings to sweep"),
        ("--grid m memory", "memory is not a setting of picard"),
        ("--grid m=1,x ls_tries", "no list of numbers"),
        ("--grid m=1.5 ls_tries", "Use a whole number"),
        ("--grid m m", "Both axes"),
        ("--n-components 99", "span only 15"),
    ],
)
def test_the_command_names_a_mistake(home, few, capsys, words, message):
    assert main(["tune", few, *words.split()]) == 1
    assert message in capsys.readouterr().err


def test_blocks_give_slow_signals_their_true_uncertainty():
    noise = np.random.default_rng(0).standard_normal((2, 20_000))
    slow = lfilter([1], [1, -0.95], noise)
    truth = np.sqrt((1 + 0.95**2) / (1 - 0.95**2) / 20_000)  # Bartlett's, of their correlation

    def spread(block):
        return np.std(
            [np.corrcoef(slow[:, drawn_again(20_000, n, block)])[0, 1] for n in range(60)]
        )

    assert spread(block_length(slow)) == pytest.approx(truth, rel=0.25)
    assert spread(1) < truth / 3
    assert block_length(noise) == block_length(PROBLEM.matrix) == 1


def test_a_resampled_fit_of_the_release_draws_the_same_samples():
    fit = FitSpec(**{"solver": "picard", "seed": 1, "resample_seed": 3})
    n = PROBLEM.matrix.shape[1]
    released = PROBLEM.matrix[:, np.random.default_rng(3).integers(n, size=n)]
    np.testing.assert_array_equal(
        best_start(PROBLEM, fit, FitOptions(max_iter=3), 1)[1].unmixing,
        picard_core.fit(released, seed=1, max_iter=3).unmixing,
    )


@pytest.mark.parametrize(
    "more", [{"resample_seed": 2, "resample_block": 70}, {"search_only": True}, {"after": "picard"}]
)
def test_the_exported_script_repeats_any_fit_of_a_batch(tmp_path, monkeypatch, more):
    fit = FitSpec("picard", {"m": 12}, seed=1, **more)
    analysis = AnalysisState(PROBLEM, best_start(PROBLEM, fit, FitOptions(), 1)[1], fit, data=SMALL)
    write_script(analysis, tmp_path / "script.py")
    monkeypatch.chdir(tmp_path)
    repeated = runpy.run_path("script.py")["result"]
    np.testing.assert_allclose(repeated.unmixing, analysis.result.unmixing, atol=1e-3)
