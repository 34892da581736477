"""`picard-lab tune`: the Tune page's sweep, without a browser."""

import argparse
import json
import os
import sys
from dataclasses import replace
from pathlib import Path

import data_loaders
from picard_core.settings import checked_number
from picard_errors import UserError
from picard_lab.analysis.preparing import in_place
from picard_lab.analysis.workflow import resolve
from picard_lab.cli import fit as fit_command
from picard_lab.cli.shell import say
from picard_lab.model.plans import (
    LAST_STRETCH,
    MAP_NAMES,
    MOST_STARTS,
    MOST_VALUES,
    USUAL_STARTS,
    SweepGrid,
    settings_of,
    usual_values,
)
from picard_lab.model.spec import FitSpec
from picard_lab.store.exports import input_files
from picard_lab.store.output_folder import OutputFolder
from picard_lab.store.run import Run
from picard_lab.store.spec import Layout, RunSpec
from picard_lab.store.store import Store, default_home

_FILES = ("sweep.tsv", "sweep.json", "sweep.png", "sweep.svg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    usual = " and ".join(f"{count} for {name}" for name, count in USUAL_STARTS.items())
    add("files", nargs="+", type=Path, metavar="FILE", help="a recording, with any companions")
    add("--map", choices=MAP_NAMES, default=LAST_STRETCH, help=f"default: {LAST_STRETCH}")
    add("--starts", type=int, metavar="N", help=f"the most for a cell. Default: {usual}")
    add(
        "--grid",
        nargs=2,
        metavar="NAME[=V,V...]",
        help="the settings across and up, such as: m=3,7,20 h2_every. Default: m lambda_min",
    )
    add("--json", action="store_true", help="print the verdict and the cells as JSON")
    add("--out", type=Path, metavar="DIR", help="write the table and the figure into this folder")
    add("--overwrite", action="store_true", help="let --out replace files of the same names")
    add("--scheduler", metavar="URL", default=argparse.SUPPRESS, help="a Dask scheduler")
    fit_command.add_problem_arguments(parser)


def _axis(text: str, solver: str) -> tuple[str, list[float]]:
    name, equals, listed = text.partition("=")
    name, settings = name.replace("-", "_"), settings_of(solver)
    if name not in settings:
        raise UserError(f"{name} is not a setting of {solver}. Use: {', '.join(settings)}.")
    if not equals:
        return name, usual_values(settings[name])
    try:
        flags = {"true": 1.0, "false": 0.0}
        numbers = [float(flags.get(part.strip().lower(), part)) for part in listed.split(",")]
    except ValueError:
        raise UserError(
            f"--grid {text} is no list of numbers. Write them with commas, as in m=3,7,20."
        ) from None
    values = sorted({FitSpec(solver, {name: number}).settings[name] for number in numbers})
    if len(values) > MOST_VALUES:
        raise UserError(f"{name} has {len(values)} values. Give at most {MOST_VALUES}.")
    return name, values


def _grid(arguments: argparse.Namespace) -> SweepGrid:
    solver = arguments.solver or "picard"
    grid = replace(SweepGrid.usual(solver, arguments.map), seed=arguments.seed)
    if arguments.starts is not None:
        starts = checked_number("starts", arguments.starts, 1, MOST_STARTS, whole=True)
        grid = replace(grid, starts=starts)
    if arguments.grid:
        (x, xs), (y, ys) = (_axis(text, solver) for text in arguments.grid)
        grid = replace(grid, x=x, xs=xs, y=y, ys=ys)
    return grid


def run(arguments: argparse.Namespace) -> int:
    from picard_lab.cli.batches import compute

    grid = _grid(arguments)
    fits = grid.fits()
    fit_command.config_of(arguments, None)  # refuse a mistake before a long read
    folder = None
    if arguments.out is not None:
        folder = OutputFolder(arguments.out, arguments.files, arguments.overwrite)
        folder.check(*_FILES)
    dataset = data_loaders.load(*arguments.files, kind=arguments.kind)
    config = fit_command.config_of(arguments, dataset)
    config, problem = resolve(dataset, config)
    if folder is not None:
        folder.protect(input_files(dataset, config))
        folder.check(*_FILES)
    data = replace(in_place(dataset.name, dataset.files), options=config.options, kind=config.kind)
    spec = RunSpec.of("sweep", data, problem, fits, config.fit_options, Layout(grid))
    if not arguments.json:
        notes = (f"  {note}" for note in problem.notes)
        say(f"{dataset.name}: {problem.summary()}", *notes)
    store = Store(default_home())
    stored = store.create_run(spec, problem, os.getpid())
    compute(store, stored, MAP_NAMES[grid.map], arguments.scheduler)
    return _report(stored, arguments.json, folder)


def _report(run: Run, as_json: bool, folder: OutputFolder | None) -> int:
    from picard_lab.figures.sweep_map import map_text, save_maps
    from picard_lab.runs import sweep_report as report
    from picard_lab.runs.sweep import Sweep

    sweep = Sweep.of(run)
    maps, verdict = list(report.maps(sweep).values()), report.verdict(sweep)
    summary = json.dumps(report.summary(sweep))
    if as_json:
        print(summary)
    else:
        print(*map(map_text, maps), verdict, *report.remarks(sweep), sep="\n\n")
        if winner := sweep.winner():
            lines = (
                line(winner.fit, sweep.fit_options)
                for line in (report.python_line, report.command_line)
            )
            print("\nTo use these settings:", *lines, sep="\n  ")
    if folder is not None:
        with folder.staging("sweep") as scratch:
            table, record, *figures = (scratch / name for name in _FILES)
            table.write_text(report.table_text(sweep), encoding="utf-8")
            record.write_text(summary, encoding="utf-8")
            save_maps(maps, f"{verdict} {report.MAP_KEY}", figures)
    for index, message in sorted(run.failures().items()):
        print(f"picard-lab: {run.spec.fits[index].label} failed: {message}", file=sys.stderr)
    return int(bool(run.failures()) or not sweep.complete)
