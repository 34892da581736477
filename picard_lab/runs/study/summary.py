"""A row for each recording, as `summary.tsv` and as the index page."""

import json
from collections import Counter
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import numpy as np

from data_loaders.wording import listed
from picard_lab.analysis.summary import versions
from picard_lab.model.export import write_table
from picard_lab.model.keywords import with_flags
from picard_lab.runs.study.offers import offered_marks
from picard_lab.store.files import StoreError
from picard_lab.store.study import Member, Outcome, Plan, Study, kept_picture

Row = dict[str, Any]

# What is shown, and the least departure from the median that can count as standing out.
MEASURES = {
    "n_bad_channels": ("Bad channels", 3.0),
    "percent_left_out": ("Time left out (%)", 5.0),
    "rank": ("Rank", 3.0),
    "mir": ("MIR (bits)", 0.5),
    "n_removed": ("Removed", 3.0),
    "percent_variance_removed": ("Variance removed (%)", 15.0),
}
_CUT = 3.5  # robust standard deviations
_FEWEST = 4
_MOST_PICTURES = 8


def rows_of(study: Study) -> list[Row]:
    rows, members = [], study.plan.members
    outcomes = [study.outcome(each) for each in members]
    sharing: dict[str, list[str]] = {}
    for member, outcome in zip(members, outcomes, strict=True):
        if outcome.peers == member.peers:
            sharing.setdefault(outcome.run, []).append(member.name)
    for member, outcome in zip(members, outcomes, strict=True):
        status = study.status(member)
        row = dict(outcome.row) if status in ("done", "outdated") else {}
        error = " ".join([outcome.error, *row.pop("not_written", ())]).strip()
        ends = {"outlier": [], "error": error, "derivatives": member.prefix if row else ""}
        history = _history(study, member, outcome, status)
        names: Row = {"recording": member.name}
        if study.plan.join:
            names |= {"group": member.group, "joined": sharing[outcome.run] if row else []}
        rows.append({**names, "status": status, **row, **ends, **history})
    _flag_outliers(rows)
    return rows


def _history(study: Study, member: Member, outcome: Outcome, status: str) -> Row:
    """What became of its earlier fit and marks."""
    notes, offers, earlier, reason = [member.note], [], "", ""
    if status in ("done", "outdated") and (run := study.run(outcome)):
        with suppress(StoreError):
            offers = offered_marks(study, run)
        earlier = next(iter(outcome.other_runs), member.namesake_run)
        notes.append(outcome.apart)
        if reason := study.request_of(run).reason:
            notes.append(f"Fitted again, since {reason}. The earlier fit is kept.")
        notes.append(study.request_of(run).note)
        if offers:
            notes.append(f"Earlier marks to review: {'; '.join(map(str, offers))}.")
    elif outcome.files:
        notes.append("Its earlier fit, marks and files stay until it succeeds.")
    return {
        "refitted": bool(reason),
        "earlier_run": earlier,
        "offered_marks": list(map(asdict, offers)),
        "note": " ".join(filter(None, notes)),
    }


def absent_rows(study: Study) -> list[Row]:
    """The recordings that have left the folder, and whose fits and files stay."""
    outcomes = [(each, study.outcome(each)) for each in study.plan.absent]
    return [
        {"recording": member.name, "derivatives": member.prefix, "run": outcome.run}
        for member, outcome in outcomes
        if outcome.files
    ]


def absent_in_words(study: Study) -> str:
    names = [f"{row['recording']} ({row['derivatives']})" for row in absent_rows(study)]
    opening = "No longer in the folder, and kept with their marks and files"
    return f"{opening}: {listed(names)}." if names else ""


def _flag_outliers(rows: list[Row]) -> None:
    """By the median and its absolute deviation, which the outliers themselves cannot move."""
    for name, (_, least) in MEASURES.items():
        known = [row for row in rows if name in row]
        # What joined runs have in common counts once.
        distinct = {(*(row.get("joined") or [row["recording"]]), row[name]) for row in known}
        if len(distinct) < _FEWEST:
            continue
        values = np.array([each[-1] for each in distinct], dtype=float)
        spread = 1.4826 * np.median(np.abs(values - (median := np.median(values))))
        for row in known:
            if abs(row[name] - median) >= max(_CUT * spread, least, 0.05 * abs(median)):
                row["outlier"].append(name)
    for row in rows:
        if row.get("fit", "converged") != "converged":
            row["outlier"].append("fit")


def tally(rows: list[Row]) -> str:
    counts = Counter(row["status"] for row in rows)
    told = [f"{counts['done']} of {len(rows)} recordings done"]
    words = {"failed": "failed", "outdated": "to be written again", "waiting": "waiting"}
    told += [f"{counts[status]} {text}" for status, text in words.items() if counts[status]]
    if odd := sum(bool(row["outlier"]) for row in rows):
        told.append(f"{odd} standing out")
    if unmet := sum(bool(row.get("warnings")) for row in rows):
        told.append(f"{unmet} in which what was to be removed was not found")
    if refitted := sum(row["refitted"] for row in rows):
        told.append(f"{refitted} fitted again")
    if offered := sum(bool(row["offered_marks"]) for row in rows):
        told.append(f"{offered} with earlier marks to review")
    return f"{', '.join(told)}."


def recipe_in_words(plan: Plan) -> str:
    config = plan.config
    told = ["Recommended"] * config.recommended
    told += [config.solver or "picard"] * bool(config.solver or not config.recommended)
    given = config.options | config.settings | config.output
    told += [f"{name}={value}" for name, value in given.items()]
    told += [f"{n} components" for n in [config.fit_options.n_components] if n]
    if config.remove:
        told.append(f"removing {' and '.join(config.remove)} above {config.threshold:g}")
        told += [f"{label} above {least:g}" for label, least in config.thresholds.items()]
    if plan.join:
        told.append(f"one ICA for each {plan.join.level}")
        told += [f"grouped by {plan.join.pattern}"] * bool(plan.join.pattern)
    return ", ".join(told)


def _cell(value: Any) -> Any:
    """BIDS writes n/a for nothing, and keeps a row on one line."""
    if isinstance(value, list):
        value = ", ".join(map(str, value))
    return " ".join(value.split()) or "n/a" if isinstance(value, str) else value


def write_summary(study: Study) -> list[Row]:
    rows = [row | {"error": with_flags(row["error"])} for row in rows_of(study)]
    names = (name for row in sorted(rows, key=len, reverse=True) for name in row)
    header = [name for name in dict.fromkeys(names) if name != "offered_marks"]  # `note` has them
    folder = Path(study.plan.folder)
    description = {
        "Name": f"ICA of {folder.name}",
        "BIDSVersion": "1.10.0",
        "DatasetType": "derivative",
        "GeneratedBy": [
            {
                "Name": "Picard Lab",
                "Version": versions()["picard-lab"],
                "Description": recipe_in_words(study.plan),
            }
        ],
        "SourceDatasets": [{"URL": folder.as_uri()}],
    }
    with study.output().staging("summary") as staged:
        cells = ([_cell(row.get(name, "")) for name in header] for row in rows)
        write_table(staged / "summary.tsv", header, cells)
        (staged / "dataset_description.json").write_text(json.dumps(description, indent=1))
        (staged / "index.html").write_bytes(_index(study, rows).encode("utf-8", "replace"))
    return rows


def _index(study: Study, rows: list[Row]) -> str:
    plan, entries = study.plan, []
    for member, row in zip(plan.members, rows, strict=True):
        outcome, pictures = study.outcome(member), []
        if run := study.run(outcome):
            with suppress(StoreError):
                removed = row.get("removed", [])[:_MOST_PICTURES]
                pictures = [kept_picture(run, index).address for index in removed]
        report = next((name for name in outcome.files if name.endswith("report.html")), "")
        review = f"{plan.dashboard}/Components?run={run.id}" if run else ""
        entries.append(
            {"row": row, "pictures": pictures, "report": quote(report), "review": review}
        )
    template = Path(__file__).with_name("index.html.j2").read_text(encoding="utf-8")
    return jinja2.Template(template, autoescape=True).render(
        name=Path(plan.folder).name,
        plan=plan,
        recipe=recipe_in_words(plan),
        tally=tally(rows),
        measures={n: text for n, (text, _) in MEASURES.items() if any(n in row for row in rows)},
        entries=entries,
        absent=absent_in_words(study),
    )
