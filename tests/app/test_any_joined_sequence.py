"""No sequence of changes and faults gives a joined run another's samples, or loses a mark."""

import io
import os
import tempfile
from collections import Counter
from contextlib import chdir, nullcontext, redirect_stderr, redirect_stdout
from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import HealthCheck, note, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from picard_lab.cli import main
from picard_lab.runs.study.offers import offered_marks
from picard_lab.store.marks import change_excluded, excluded_in
from picard_lab.store.run import Run
from picard_lab.store.study import Study
from tests.support.failing_disk import failing
from tests.support.numbered_recordings import run_in_process
from tests.support.studies import run_of

NAMES = [f"sub-{subject}_run-{number}_eeg.fif" for subject in "ab" for number in (1, 2, 3)]
OPTIONS = ["--prepare", "high_pass=0", "--exports", "cleaned-raw.fif", "--overwrite"]
picks = st.integers(0, 11)
faults = st.tuples(st.sampled_from(["kill", "full"]), st.sampled_from(range(5, 60)))


def small_run(number):
    """Its first sample tells which it is."""
    return run_of(0, number).pick(range(3)).crop(0, 6)


class JoinedStudy(RuleBasedStateMachine):
    def __init__(self, end_process, seen):
        super().__init__()
        self.end_process, self.seen = end_process, seen
        self.scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        os.chdir(self.scratch.name)
        self.folder, self.n_made = Path("data"), 0
        self.folder.mkdir()
        self.numbers, self.marks = {}, []

    def teardown(self):
        os.chdir(tempfile.gettempdir())
        self.scratch.cleanup()

    @property
    def study(self):
        return Study(self.folder.absolute() / "derivatives" / "ica")

    def picked(self, index):
        return sorted(self.numbers)[index % len(self.numbers)]

    @initialize(fault=faults)
    def begin(self, fault):
        for name in NAMES[:2] + NAMES[3:4]:
            self.add_run(name)
        self.run(True, None)
        self.mark(0, 0)
        self.add_run(NAMES[2])
        self.run(True, fault)

    @rule(name=st.sampled_from(NAMES))
    def add_run(self, name):
        self.numbers[name] = self.n_made = self.n_made + 1
        small_run(self.n_made).save(self.folder / name, overwrite=True)

    @rule(pick=picks, name=st.none() | st.sampled_from(NAMES))
    def rename_or_remove_run(self, pick, name):
        old = self.picked(pick)
        if name is None and len(self.numbers) > 1:
            (self.folder / old).unlink()
            del self.numbers[old]
        elif name and name not in self.numbers:
            (self.folder / old).rename(self.folder / name)
            self.numbers[name] = self.numbers.pop(old)

    @rule()
    def move_folder(self):
        self.folder = self.folder.rename(f"{self.folder}2")

    @rule(pick=picks, component=st.integers(0, 1))
    def mark(self, pick, component):
        runs = list(self.study.runs().values())
        if runs:
            change_excluded(run := runs[pick % len(runs)], 0, {component: True})
            self.marks.append((run.id, component))

    @rule(is_joined=st.sampled_from([True, True, True, False]), fault=st.none() | faults)
    def run(self, is_joined, fault):
        """After a fault, the same command is given again."""
        words = ["study", str(self.folder), "--out", str(self.study.out), *OPTIONS]
        words += ["--join", "subject"] * is_joined
        before = {n: run.id for n, run in self.study.runs().items()} if self.study.exists() else {}
        disks = [failing(*fault, self.study.out)] if fault else []
        for disk in [*disks, nullcontext()]:
            status, printed = None, io.StringIO()
            with redirect_stdout(printed), redirect_stderr(printed), disk:
                status = main(words)
            self.end_process()
            note(f"picard-lab {' '.join(words)} -> {status}\n{printed.getvalue()}")
            self.seen[status] += 1
        assert status == 0
        self.check_files(is_joined)
        self.check_offers(before)

    def check_files(self, is_joined):
        study, fits = self.study, {}
        runs = study.runs()
        assert runs.keys() == self.numbers.keys()
        for member in study.plan.members:
            run, own = runs[member.name], small_run(self.numbers[member.name])
            fits.setdefault(member.name[:5] if is_joined else member.name, set()).add(run.id)
            result, gone = run.record(0).result, list(excluded_in(run, 0))
            sources = result.unmixing[gone] @ (own.get_data() - result.mean[:, None])
            ours = mne.io.read_raw(study.out / f"{member.prefix}_desc-clean_raw.fif")
            assert (ours.first_samp, member.prefix[:5]) == (own.first_samp, member.name[:5])
            expected = own.get_data() - result.mixing[:, gone] @ sources
            np.testing.assert_allclose(ours.get_data(), expected, rtol=0, atol=1e-9)
        assert all(len(ids) == 1 for ids in fits.values())
        assert len(set.union(*fits.values())) == len(fits)

    def check_offers(self, before):
        """A mark on a fit that a recording has just left is on offer, or on its new fit."""
        study = self.study
        for member in study.plan.members:
            outcome = study.outcome(member)
            left = {*outcome.other_runs[:1]} & {*before.values()} & {id for id, _ in self.marks}
            if left and before.get(member.name) in left:
                run = study.run(outcome)
                assert offered_marks(study, run) or excluded_in(run, 0), "a mark vanished"
                self.seen["offer"] += 1

    @invariant()
    def no_mark_is_lost(self):
        for run_id, component in self.marks:
            assert component in excluded_in(Run(self.study.own / "runs" / run_id), 0)


@pytest.mark.slow
def test_no_sequence_mixes_up_joined_runs_or_loses_a_mark(monkeypatch, tmp_path):
    end_process, seen = run_in_process(monkeypatch), Counter()
    monkeypatch.setattr("picard_lab.runs.study.fitting.pictures_of", lambda *_: [])
    monkeypatch.setattr("picard_lab.runs.study.summary._index", lambda *_: "")
    chosen = settings(
        max_examples=settings.default.max_examples // 5,
        stateful_step_count=12,
        suppress_health_check=list(HealthCheck),
    )
    with chdir(tmp_path), mne.use_log_level("error"):
        run_state_machine_as_test(lambda: JoinedStudy(end_process, seen), settings=chosen)
    assert seen["offer"]
    assert seen[None] + seen[1]
