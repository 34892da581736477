"""Which components reappear in both halves of the data."""

from dataclasses import replace
from typing import Any

from picard_lab.model.analysis import AnalysisState
from picard_lab.runs.split_half import can_be_checked
from picard_lab.store.run import Run
from picard_lab.ui.shared.split_half import check_control, findings_of


def with_finding(
    run: Run, fit: int, analysis: AnalysisState[Any]
) -> tuple[AnalysisState[Any], Run | None]:
    """With what its check has found since the last look, or else with that check."""
    if analysis.split_half or not can_be_checked(run, fit):
        return analysis, None
    findings, check = findings_of(run, [fit])
    return replace(analysis, split_half=findings.get(fit)), check


def check_button(run: Run, fit: int, analysis: AnalysisState[Any], check: Run | None) -> None:
    if analysis.split_half is None and can_be_checked(run, fit):
        check_control(run, [fit], check)
