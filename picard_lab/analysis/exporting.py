"""Every export of a result: those that all kinds share, then its kind's own."""

import fnmatch
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from data_loaders.arrays import memmap
from picard_core import Result
from picard_errors import UserError, explain
from picard_lab.analysis.components import pictures_of, removal_doubts
from picard_lab.analysis.quality import quality_sentence
from picard_lab.analysis.script import write_script
from picard_lab.analysis.summary import (
    CITATION,
    data_notes,
    label_notes,
    methods_text,
    versions,
    write_settings,
)
from picard_lab.figures.curves import Curve, convergence
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.export import Export, Shortfall, write_table

_TEXT = (".csv", ".html", ".tsv", ".txt")  # compressing recordings takes long, and gains little


def _write_result(analysis: AnalysisState[Any], path: Path) -> None:
    result, names = analysis.result, np.array(analysis.problem.signal_names, dtype=str)
    arrays = {"unmixing": result.unmixing, "mixing": result.mixing, "mean": result.mean}
    if densities := analysis.iterated and analysis.iterated.densities:
        arrays["densities"] = densities.coefficients
    np.savez(path, allow_pickle=False, signal_names=names, **arrays)


def _write_trace(analysis: AnalysisState[Any], path: Path) -> None:
    assert analysis.iterated is not None
    columns = {name: (1 * each).tolist() for name, each in vars(analysis.iterated.trace).items()}
    rows = zip(range(analysis.iterated.n_iter + 1), *columns.values(), strict=True)
    write_table(path, ["iteration", *columns], rows)


def _curve(analysis: AnalysisState[Any], result: Result) -> str:
    curve = Curve(analysis.fit.label, analysis.solver, result.trace)
    figure = convergence([curve], tol=analysis.config.fit_options.tol, height=340)
    config = {"displayModeBar": False}
    return str(figure.to_html(full_html=False, include_plotlyjs=True, config=config))


def render(template: str, analysis: AnalysisState[Any], **more: Any) -> str:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    return (
        jinja2.Environment(loader=loader, autoescape=True)
        .get_template(template)
        .render(
            analysis=analysis,
            notes=data_notes(analysis),
            pictures=pictures_of(analysis, range(analysis.n_components)),
            removal_doubts=removal_doubts(analysis),
            label_notes=label_notes(analysis),
            **more,
        )
    )


def _write_report(analysis: AnalysisState[Any], path: Path) -> None:
    page = render(
        "report.html.j2",
        analysis,
        methods=methods_text(analysis),
        curve=analysis.iterated and _curve(analysis, analysis.iterated),
        quality=quality_sentence(analysis),
        citation=CITATION,
        versions=versions(),
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def offered_exports(kind: str, has_trace: bool = True) -> list[Export]:
    exports = [
        Export("result.npz", "Unmixing, mixing, mean, names and any densities.", _write_result),
        *[Export("trace.csv", "One row for each iteration.", _write_trace)] * has_trace,
        Export("settings.json", "Settings, input digests and versions.", write_settings),
        Export("report.html", "Notes, curve, components and methods, offline.", _write_report),
        *[Export("reproduce.py", "A script that repeats the analysis.", write_script)] * has_trace,
    ]
    return [*exports, *kind_of(kind).exports]


def exports_for(analysis: AnalysisState[Any]) -> list[Export]:
    return offered_exports(analysis.problem.kind, analysis.iterated is not None)


def chosen_exports(exports: Sequence[Export], patterns: Sequence[str] | None) -> list[Export]:
    """By name, or by a pattern such as "*.fif". None chooses all."""
    names = [export.name for export in exports]
    wanted = set() if patterns else set(names)
    for pattern in patterns or ():
        # The files of epochs are written under the other ending, and go by either name.
        found = {n for n in names if fnmatch.filter([n, n.replace("-raw.", "-epo.")], pattern)}
        wanted |= found
        if not found:
            raise UserError(
                f"{pattern!r} is no export of these data. Use any of: {', '.join(names)}."
            )
    return [export for export in exports if export.name in wanted]


def write_exports(
    analysis: AnalysisState[Any],
    exports: Sequence[Export],
    folder: Path,
    watch: Callable[[Export], object] = lambda export: None,
) -> list[Shortfall]:
    """Return what was lost or failed. `not-kept.txt` and `not-written.txt` say so too.

    `watch` sees each export before it is written.
    """
    found = []
    for export in exports:
        watch(export)
        found += _write(analysis, export, folder)
    memmap.release()
    for name, failed in (("not-written.txt", True), ("not-kept.txt", False)):
        if lines := [f"{each}\n" for each in found if each.failed == failed]:
            (folder / name).write_text("".join(lines), encoding="utf-8")
    return found


def _write(analysis: AnalysisState[Any], export: Export, folder: Path) -> list[Shortfall]:
    before = set(folder.iterdir())
    memmap.release()
    try:
        losses = export.write(analysis, folder / export.name) or ()
    except Exception as error:  # libraries raise every type there is
        if isinstance(error, OSError) and error.errno:
            raise  # the disk's fault, which the caller explains
        for path in set(folder.iterdir()) - before:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        return [Shortfall(export.name, explain(error), failed=True)]
    return [Shortfall(export.name, loss) for loss in losses]


def write_zip(
    analysis: AnalysisState[Any],
    exports: Sequence[Export],
    inputs: Mapping[str, Path],
    path: Path,
    watch: Callable[[Export], object] = lambda export: None,
) -> list[Shortfall]:
    """`write_exports`, packed, with the inputs under `data/`."""
    with (
        tempfile.TemporaryDirectory(dir=path.parent) as scratch,
        zipfile.ZipFile(path, "w", strict_timestamps=False) as archive,
    ):
        found = write_exports(analysis, exports, Path(scratch), watch)
        files = {each.relative_to(scratch).as_posix(): each for each in Path(scratch).rglob("*")}
        for name, file in sorted((files | {f"data/{k}": v for k, v in inputs.items()}).items()):
            method = zipfile.ZIP_DEFLATED if file.suffix in _TEXT else zipfile.ZIP_STORED
            archive.write(file, name, method, compresslevel=1)
    return found
