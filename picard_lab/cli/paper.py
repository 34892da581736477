"""`picard-lab paper`: the panels without a browser. Finished fits are kept, so it can resume."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import data_loaders
from picard_errors import UserError
from picard_lab.analysis.preparing import in_place
from picard_lab.cli.batches import compute
from picard_lab.model.spec import FitSpec
from picard_lab.runs.outcome import median_rows
from picard_lab.runs.panels import PANELS, panel_fits, panel_limits
from picard_lab.store.data import problem_of
from picard_lab.store.spec import RunSpec
from picard_lab.store.store import Store, default_home

# The ends of the range in which the paper finds that the memory barely matters.
_OTHER_MEMORIES = (FitSpec("picard", {"m": 3}), FitSpec("picard", {"m": 15}))


def run_panels(
    names: Sequence[str], seeds: int, own_files: Mapping[str, Sequence[Path]], scheduler: str | None
) -> int:
    store, failed = Store(default_home()), False
    for name in names:
        panel, data = PANELS[name], PANELS[name].data
        if paths := own_files.get(name):
            dataset = data_loaders.load(*paths)
            if dataset.kind != panel.kind:
                raise UserError(
                    f"{dataset.name} holds {dataset.kind} data. Give --{name} {panel.label} files."
                )
            data = in_place(dataset.name, dataset.files)
        problem = problem_of(store, data)
        fits = panel_fits(data, seeds, _OTHER_MEMORIES)
        spec = RunSpec.of("repeats", data, problem, fits, panel_limits(quick=False))
        run = store.create_run(spec, problem, os.getpid())
        compute(store, run, panel.label, scheduler)
        print(f"\n## {panel.label}: {data.label}, {problem.summary()}\n")
        rows = median_rows(spec, run.records())
        for cells in (
            [rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)] if rows else ()
        ):
            print(f"| {' | '.join(cells)} |", flush=True)
        for index, message in run.failures().items():
            failed = True
            print(f"{fits[index].label} failed: {message}")
    print("\nMedians. Seconds were measured while fits shared the cores. The curves are on Runs.")
    return int(failed)
