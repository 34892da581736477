"""`picard-lab study`: one recipe over each recording of a folder."""

import argparse
import json
import sys
from contextlib import suppress
from pathlib import Path

from tqdm import tqdm

import data_loaders
from data_loaders.files.grouping import LEVELS
from data_loaders.options import AUTO
from data_loaders.wording import counted, listed
from picard_errors import UserError
from picard_lab.cli.fit import add_config_arguments, config_of
from picard_lab.model.config import Config
from picard_lab.model.keywords import with_flags
from picard_lab.store.files import StoreError
from picard_lab.store.store import Store, default_home
from picard_lab.store.study import Join, Member, Study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="FOLDER", help="a BIDS dataset, or any folder of recordings")
    add(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="for the derivatives, summary.tsv and index.html. The same command resumes into it",
    )
    add(
        "--overwrite",
        action="store_true",
        help="replace the files of a study in --out that has other options; its marks are kept",
    )
    add(
        "--join",
        choices=LEVELS,
        help="fit one ICA over each subject's or session's runs, and clean each into its own file",
    )
    add(
        "--join-pattern",
        metavar="REGEX",
        help="overrules the guess of --join: recordings in whose paths it finds the same text",
    )
    add("--json", action="store_true", help="print the summary as JSON")
    add(
        "--scheduler",
        metavar="URL",
        default=argparse.SUPPRESS,
        help="a Dask scheduler, whose workers see both folders under the same paths",
    )
    add_config_arguments(parser)


def _config(arguments: argparse.Namespace) -> Config:
    """What `--prepare` means depends on the kind, so the first recording that opens tells."""
    from picard_lab.runs.study.planning import survey_for

    config = config_of(arguments, None)
    if not arguments.prepare and arguments.n_components != AUTO:
        return config
    errors = []
    for paths in survey_for(arguments.folder, arguments.out, config.kind).recordings.values():
        try:
            dataset = data_loaders.load(*paths, kind=config.kind)
        except data_loaders.DataError as error:
            errors.append(error)
            continue
        return config_of(arguments, dataset)
    raise UserError(f"No recording in {arguments.folder} can be read. {errors[0]}")


def run(arguments: argparse.Namespace) -> int:
    from picard_lab.runs.executors import connect
    from picard_lab.runs.study.planning import planned

    if arguments.join_pattern and not arguments.join:
        raise UserError("`join_pattern` only qualifies `join`. Add `join='subject'`.")
    join = Join(arguments.join, arguments.join_pattern or "") if arguments.join else None
    config = _config(arguments)
    if arguments.scheduler:
        connect(arguments.scheduler).close()
    request = (config, arguments.exports, arguments.overwrite)
    with planned(arguments.folder, arguments.out, *request, join=join) as study:
        return _run_planned(study, arguments)


def _run_planned(study: Study, arguments: argparse.Namespace) -> int:
    from picard_lab.runs.study.joining import describe_groups
    from picard_lab.runs.study.running import run_study
    from picard_lab.runs.study.summary import MEASURES, absent_in_words, absent_rows, tally

    with suppress(StoreError):  # a read-only store only cannot offer it for review
        Store(default_home()).add_study(study.out)
    plan, stream = study.plan, sys.stderr if arguments.json else sys.stdout
    n_done = sum(study.status(member) == "done" for member in plan.members)
    resuming = f", of which {n_done} already done" * bool(n_done)
    print(f"{counted(len(plan.members), 'recording')}{resuming}.", file=stream, flush=True)
    if plan.passed_over:
        print(f"No part of this study of {plan.kind}: {listed(plan.passed_over)}.", file=stream)
    if plan.join:
        groups = {member.name: member.group for member in plan.members}
        print("\n  ".join(describe_groups(groups, plan.join.level)), file=stream, flush=True)
    with tqdm(total=len(plan.members), initial=n_done, unit="recording", disable=None) as bar:

        def ended(member: Member) -> None:
            bar.write(f"{member.name}: {study.status(member)}", file=stream)
            stream.flush()
            bar.update()

        rows = run_study(study, arguments.scheduler, ended)
    for row in rows:
        if row["error"]:
            print(f"picard-lab: {row['recording']}: {row['error']}", file=sys.stderr)
        if row["note"]:
            print(f"{row['recording']}: {row['note']}", file=stream)
        for warning in row.get("warnings", ()):
            print(f"{row['recording']}: {with_flags(warning)}", file=stream)
        if odd := [f"{MEASURES.get(n, ('Fit',))[0]} {row[n]}" for n in row["outlier"]]:
            print(f"{row['recording']} stands out: {', '.join(odd)}.", file=stream)
    if absent := absent_in_words(study):
        print(absent, file=stream)
    print(f"{tally(rows)} See {study.out / 'index.html'}", file=stream)
    if arguments.json:
        print(json.dumps({"recordings": rows, "absent": absent_rows(study)}))
    return int(any(row["error"] or row["status"] != "done" for row in rows))
