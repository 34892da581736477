"""Every export of a result: those that all kinds share, then its kind's own."""

import fnmatch
import linecache
import logging
import shutil
import tempfile
import traceback
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from data_loaders.arrays import memmap
from picard_core import Trace
from picard_errors import UserError
from picard_lab.analysis.components import pictures_of, removal_doubts
from picard_lab.analysis.quality import quality_sentence
from picard_lab.analysis.recipe import CITATION, Recipe, versions
from picard_lab.figures.curves import Curve, convergence
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.export import Export, Shortfall, write_table
from picard_lab.model.imported import IMPORTED
from picard_lab.model.spec import DataRef, FitOptions, FitSpec

_TEXT = (".csv", ".html", ".tsv", ".txt")  # compressing recordings takes long, and gains little


def _write_result(analysis: AnalysisState[Any], path: Path) -> None:
    result, names = analysis.result, np.array(analysis.problem.signal_names, dtype=str)
    arrays = {"unmixing": result.unmixing, "mixing": result.mixing, "mean": result.mean}
    if result.densities is not None:
        arrays["densities"] = result.densities.coefficients
    np.savez(path, allow_pickle=False, signal_names=names, **arrays)


def _write_trace(analysis: AnalysisState[Any], path: Path) -> None:
    names = [item.name for item in fields(Trace)]
    columns = [(1 * getattr(analysis.result.trace, name)).tolist() for name in names]
    write_table(path, ["iteration", *names], zip(range(len(columns[0])), *columns, strict=True))


def _curve(recipe: Recipe, analysis: AnalysisState[Any]) -> str:
    curve = Curve(recipe.fit.label, analysis.solver, analysis.result.trace)
    figure = convergence([curve], tol=recipe.fit_options.tol, height=340)
    config = {"displayModeBar": False}
    return str(figure.to_html(full_html=False, include_plotlyjs=True, config=config))


def _write_report(recipe: Recipe, analysis: AnalysisState[Any], path: Path) -> None:
    template = Path(__file__).with_name("report.html.j2").read_text(encoding="utf-8")
    page = jinja2.Template(template, autoescape=True).render(
        recipe=recipe,
        analysis=analysis,
        curve="" if analysis.origin else _curve(recipe, analysis),
        pictures=pictures_of(analysis, range(analysis.n_components)),
        quality=quality_sentence(analysis),
        removal_doubts=removal_doubts(analysis),
        citation=CITATION,
        versions=versions(),
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def exports_for(recipe: Recipe, kind: str) -> list[Export]:
    exports = [
        Export("result.npz", "Unmixing, mixing, mean, names and any densities.", _write_result),
        Export("trace.csv", "One row for each iteration.", _write_trace),
        Export("settings.json", "Settings, input digests and versions.", recipe.write_settings),
        Export(
            "report.html",
            "Notes, curve, components and methods, offline.",
            partial(_write_report, recipe),
        ),
        Export("reproduce.py", "A script that repeats the analysis.", recipe.write_script),
        *kind_of(kind).exports,
    ]
    of_a_fit = ("trace.csv", "reproduce.py") if recipe.fit.method is IMPORTED else ()
    return [export for export in exports if export.name not in of_a_fit]


def offered_exports(kind: str, solver: str = "picard") -> list[Export]:
    """To choose among before there is a result, and not to write."""
    return exports_for(Recipe(DataRef("", ""), {}, FitSpec(solver), FitOptions(), ""), kind)


def chosen_exports(exports: Sequence[Export], patterns: Sequence[str] | None) -> list[Export]:
    """By name, or by a pattern such as "*.fif". None chooses all."""
    names = [export.name for export in exports]
    for pattern in patterns or ():
        if not fnmatch.filter(names, pattern):
            raise UserError(
                f"{pattern!r} is no export of these data. Use any of: {', '.join(names)}."
            )
    wanted = {name for pattern in patterns or ["*"] for name in fnmatch.filter(names, pattern)}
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
        return [Shortfall(export.name, _reason(error), failed=True)]
    return [Shortfall(export.name, loss) for loss in losses]


def _reason(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Memory ran out. Crop or resample the data, or close other programs."
    if isinstance(error, ValueError) and _is_in_our_words(error):
        return str(error)
    logging.getLogger(__name__).debug("An export failed", exc_info=error)
    return "Its writer cannot take these data. Use one of the other exports."


def _is_in_our_words(error: Exception) -> bool:
    """Whether a `raise` of ours threw it, and not a library or its compiled code."""
    *_, (frame, number) = traceback.walk_tb(error.__traceback__)
    is_ours = frame.f_globals["__name__"].startswith(("picard_", "data_loaders"))
    return is_ours and linecache.getline(frame.f_code.co_filename, number).split()[:1] == ["raise"]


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
