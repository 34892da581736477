"""Writing a recording's files and its row, from its own fit or the one that it shares."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import data_loaders
from picard_lab.analysis.exporting import chosen_exports, exports_for, write_exports
from picard_lab.analysis.marking import not_found, removal_warnings
from picard_lab.analysis.quality import information_of
from picard_lab.kinds import kind_of, study_support_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.export import Export
from picard_lab.store.marks import analysis_of
from picard_lab.store.run import Run
from picard_lab.store.study import EXPORTS_WITH_PATHS, Member, Outcome, Study


class DerivativeWriter:
    """For the recordings of one fit. It reads the data only once a file must be written."""

    def __init__(
        self, study: Study, run: Run, analysis: AnalysisState[Any] | None, is_joined: bool
    ) -> None:
        self._study, self._run, self._given, self._is_joined = study, run, analysis, is_joined

    @cached_property
    def _analysis(self) -> AnalysisState[Any]:
        return self._given or analysis_of(self._study.store, self._run, 0)

    @cached_property
    def _part_for(self) -> Callable[[data_loaders.Dataset], AnalysisState[Any]]:
        support = study_support_of(self._analysis.problem.kind)
        assert support is not None
        return support.split_runs(self._analysis)

    @cached_property
    def _fit_row(self) -> dict[str, Any]:
        asked = replace(self._analysis, config=self._study.plan.config)  # a run stores no rule
        return _row_of_fit(self._analysis) | {
            "labels_not_found": list(not_found(asked)),
            "labels_not_judged": list(asked.suggestions.unjudged if asked.suggestions else ()),
            "warnings": removal_warnings(asked),
        }

    def write_all(self, member: Member, outcome: Outcome) -> Outcome:
        """The exports that are asked for, and those that it has: none may go, or go stale."""
        study, own = self._study, self._analysis
        offered, asked = exports_for(own), study.plan.exports
        prefixes = [member.prefix, *member.former_prefixes]
        present = {name for name in outcome.files if (study.out / name).exists()}
        exports = [
            each
            for each in offered
            if each in chosen_exports(offered, asked)
            or any(f"{prefix}_{each.in_study or each.name}" in present for prefix in prefixes)
        ]
        if self._is_joined:
            own = self._part_for(data_loaders.load(*member.files, kind=study.plan.config.kind))
            exports = [_from_part(each, own) for each in exports]
        facts = kind_of(own.problem.kind).facts
        row = {"n_signals": len(own.problem.matrix), **(facts(own) if facts else {})}
        row |= self._fit_row
        written, lost = self._publish(member, exports, keep=False)
        former = [each for each in member.former_prefixes if each != member.prefix]
        study.remove_derivatives(former, [name for name in outcome.files if name not in written])
        covered = [*(asked or ["*"]), *(each.name for each in exports)]
        return replace(outcome, files=written, row=row | {"not_written": lost}, exports=covered)

    def write_paths(self, member: Member, outcome: Outcome) -> None:
        names = [name for name in EXPORTS_WITH_PATHS if f"{member.prefix}_{name}" in outcome.files]
        exports = [each for each in exports_for(self._analysis) if each.name in names]
        self._publish(member, exports, keep=True)

    def _publish(
        self, member: Member, exports: list[Export], keep: bool
    ) -> tuple[list[str], list[str]]:
        """The files' names within the study, and why any export is missing."""
        folder, _, label = member.prefix.rpartition("/")
        # The writers are given the final names, since some files name themselves or their parts.
        named = [replace(each, name=f"{label}_{each.in_study or each.name}") for each in exports]
        output = self._study.output(*self._analysis.data.files)
        with output.staging(member.prefix.casefold(), keep=keep) as staged:
            (staged / folder).mkdir(parents=True)
            shortfalls = write_exports(self._analysis, named, staged / folder)
            written = []
            for path in sorted((staged / folder).iterdir()):
                written.append(f"{member.prefix}_{path.name.removeprefix(f'{label}_')}")
                path.rename(staged / written[-1])
        return written, [str(each) for each in shortfalls if each.failed]


def _from_part(export: Export, part: AnalysisState[Any]) -> Export:
    """One that holds samples is written from the run's own part of the analysis."""
    support = study_support_of(part.problem.kind)
    if support is None or export.name not in support.run_exports:
        return export
    return replace(export, write=lambda _, path: export.write(part, path))


def _row_of_fit(analysis: AnalysisState[Any]) -> dict[str, Any]:
    problem, result, removed = analysis.problem, analysis.result, sorted(analysis.excluded)
    # Components' projections overlap, so their shares of the variance do not simply add.
    gone = result.mixing[:, removed] @ result.unmixing[removed] @ problem.spectrum.loadings
    information = information_of(analysis)
    return {
        "rank": problem.rank,
        "n_components": analysis.n_components,
        **({"mir": round(information.mir, 4)} if information else {}),
        "solver": analysis.solver,
        **({"fit": run.status.value, "n_iter": run.n_iter} if (run := analysis.iterated) else {}),
        **({"n_reappearing": halves.n_reappearing} if (halves := analysis.split_half) else {}),
        "n_removed": len(removed),
        "removed": removed,
        "removed_labels": [analysis.label(index) or "no label" for index in removed],
        "percent_variance_removed": round(
            100 * float((gone**2).sum() / (problem.spectrum.scale**2).sum()), 2
        ),
    }
