"""Sources and the cleaned table, as CSV."""

from pathlib import Path

import numpy as np

from data_loaders.roles import Role
from data_loaders.tables.dataset import TableProblem
from data_loaders.wording import frequency, listed
from picard_lab.kinds.table.sheet import Sheet, sheet_of
from picard_lab.model.analysis import AnalysisState, component_name
from picard_lab.model.export import Export, write_table
from picard_lab.model.removal import clean

_KEPT_WITH_SOURCES = (Role.time, Role.axis, Role.identifier, Role.marker, Role.auxiliary)


def _write_sources(analysis: AnalysisState[TableProblem], path: Path) -> list[str]:
    problem, table = analysis.problem, analysis.problem.table
    origin, rows = table.origin, np.flatnonzero(problem.fitted_rows)
    kept, sources = table.having(*_KEPT_WITH_SOURCES), analysis.sources()
    own = [index - origin.n_added for index in kept if index >= origin.n_added]
    sheet = sheet_of(problem, own, origin.samples[rows])
    if origin.is_turned and origin.grid.column_names:
        headings = np.array(origin.grid.column_names, dtype=object)
        sheet = Sheet.of_words("Column", headings[origin.samples[rows]]).beside(sheet)
    if origin.n_added:
        sheet = Sheet(table.names[:1], table.columns[0][rows, None]).beside(sheet)
    elif not table.having(Role.time, Role.axis):
        rate = problem.sample_rate
        name, when = ("Time (s)", rows / rate) if rate else ("Sample", rows.astype(float))
        sheet = Sheet([name], when[:, None]).beside(sheet)
    names = [component_name(index) for index in range(len(sources))]
    return sheet.beside(Sheet(names, sources.T)).write(path)


def _write_mixing(analysis: AnalysisState[TableProblem], path: Path) -> None:
    rows = zip(analysis.problem.signal_names, analysis.result.mixing.tolist(), strict=True)
    header = ["Signal", *map(component_name, range(analysis.n_components))]
    write_table(path, header, ([name, *weights] for name, weights in rows))


def _write_cleaned(analysis: AnalysisState[TableProblem], path: Path) -> list[str]:
    problem = analysis.problem
    table, grid = problem.table, problem.table.origin.grid
    lost = Sheet.of_file(problem, list(clean(analysis).values())).write(path)
    missing = list(grid.skipped)
    if any(grid.units or ()):
        missing.append(f"the units ({listed([unit for unit in table.units if unit] or ['all'])})")
    if grid.sample_rate and not table.having(Role.time):
        missing.append(f"the sample rate, {frequency(grid.sample_rate, grid.sample_rate)}")
    return lost + [f"It leaves out {'; '.join(missing)}."] * bool(missing)


EXPORTS = [
    Export(
        "sources.csv",
        "Each sample's time, identifiers and labels, then one column a component.",
        _write_sources,
    ),
    Export("mixing.csv", "For each signal, the weight of each component in it.", _write_mixing),
    Export("cleaned.csv", "The whole table, without the marked components.", _write_cleaned),
]
