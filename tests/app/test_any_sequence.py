"""No sequence of commands, faults and changes loses a user's file or mark, or mixes up people."""

import io
import os
import tempfile
from collections import Counter
from contextlib import chdir, nullcontext, redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, note, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from picard_lab.cli import main
from picard_lab.store.marks import change_excluded, excluded_in, set_label
from picard_lab.store.run import Run
from picard_lab.store.study import Study
from tests.support.failing_disk import TORN, failing
from tests.support.numbered_recordings import (
    N_VERSIONS,
    Take,
    digest,
    result_of,
    run_in_process,
    take_in,
    write_take,
)
from tests.support.small_inputs import contents_of

# DATA stands for the folder of recordings, wherever it is now.
TABLES = ["ann.csv", "a-nn.csv", "Иванов 1.csv", "Петров 1.csv", "sub-01/sub-01_task-a_eeg.csv"]
RECORDINGS = [f"DATA/{name}" for name in TABLES]
RECORDINGS += ["sweep.tsv", "cleaned.csv", "sources/take.wav", "out/sources/ic-0.wav", "tap.wav"]
OWN_FILES = ["sources/notes.md", "sub-ann/table/notes.md", "settings.json", "sweep.json"]
OWN_FILES += ["index.html", "dataset_description.json"]
# What `--overwrite` may replace where Picard Lab has no list yet, as an earlier release's.
RESULT_NAMES = ("cleaned.csv", "settings.json", "ic-0.wav", "sweep.tsv", "sweep.json", "index.html")
OUTS = ["out", "DATA/../out", ".", "DATA/derivatives/ica", "DATA", "DATA/sub-01"]
OPTIONS = [[], [], [], ["--seed", "3"], ["--n-components", "2"], ["--tol", "1e-3"]]
MISTAKES = [["--prepare", "high_pass=1,5"], ["--solver", "nothing"], ["--n-components", "0"]]
EXPORTS = [["cleaned.*", "result.npz", "settings.json"], ["cleaned.*"], ["result.npz"]]

any_of = st.sampled_from
mostly = any_of([True, True, True, False])
picks = st.integers(0, 11)
options = any_of(5 * OPTIONS + MISTAKES)


def faults(most):
    return st.none() | st.tuples(any_of(["kill", "full", "denied"]), any_of(range(most)))


def picked(items, index):
    return sorted(items)[index % len(items)]


class Workspace(RuleBasedStateMachine):
    """It keeps its own record of what the user has, by names relative to the working folder."""

    def __init__(self, end_process, seen):
        super().__init__()
        self.end_process, self.seen = end_process, seen
        self.scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        (root := Path(self.scratch.name, "work")).mkdir()
        os.chdir(root)
        os.environ["PICARD_LAB_HOME"] = str(root.with_name("home"))
        self.data, self.n_people = "data", 0
        self.mine = {}  # the user's files, and their bytes
        self.takes = {}  # those of them that are recordings
        self.takes_by_digest = {}
        self.found_in = {}  # for each output folder, the user's files before its first result
        self.studied = {}  # for each study, the folders that it was asked to read
        self.people = {}  # whose data each prefix of a study first held
        self.marks = []
        self.last_fit_out = "out"
        self.unsettled = set()  # folders in which the next command may have to clear up
        self.last_study = "DATA", "out", False, [], EXPORTS[0]

    def teardown(self):
        os.chdir(tempfile.gettempdir())
        self.scratch.cleanup()

    def place(self, name):
        return name.replace("DATA", self.data)

    def own(self, name, take=None):
        self.mine[name] = Path(name).read_bytes()
        self.takes.pop(name, None)
        for found in self.found_in.values():
            found.discard(name)
        if take:
            self.takes[name] = self.takes_by_digest[digest(self.mine[name])] = take

    def outputs(self):
        return sorted(set(contents_of(Path())) - set(self.mine))

    # What the user does to files.

    @initialize(
        names=st.lists(any_of(RECORDINGS), max_size=3),
        out=any_of(OUTS[::3]),
        fit_out=any_of(OUTS[:3]),
    )
    def begin(self, names, out, fit_out):
        for name in [RECORDINGS[0], RECORDINGS[2], *names]:
            self.add_recording(name)
        self.study("DATA", out, True, [], EXPORTS[0], None)
        self.mark(0, 0, None)
        self.fit(len(names), False, fit_out, True, [], EXPORTS[0], None)

    @rule(name=any_of(RECORDINGS))
    def add_recording(self, name):
        """Another person's, even where the name is taken."""
        self.n_people += 1
        write_take(Path(name := self.place(name)), take := Take(self.n_people, 0))
        self.own(name, take)

    @precondition(lambda self: self.takes)
    @rule(pick=picks, is_half_copied=st.booleans())
    def change_recording(self, pick, is_half_copied):
        person, version = self.takes[name := picked(self.takes, pick)]
        if is_half_copied:
            whole = self.mine[name]
            Path(name).write_bytes(whole[:9])
            self.own(name)
            self.resume(None)
        write_take(Path(name), take := Take(person, (version + (not is_half_copied)) % N_VERSIONS))
        self.own(name, take)

    @rule(out=any_of(OUTS), name=any_of(OWN_FILES), pick=st.none() | picks)
    def add_or_edit_file(self, out, name, pick):
        path = Path(os.path.normpath(self.place(f"{out}/{name}")))
        if pick is not None and (outputs := self.outputs()):
            path = Path(picked(outputs, pick))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text('{"Name": "mine"}')
        self.own(path.as_posix())

    @rule(pick=picks, is_output=st.booleans())
    def remove_file(self, pick, is_output):
        if names := self.outputs() if is_output else self.mine:
            os.remove(name := picked(names, pick))
            self.mine.pop(name, None)
            self.takes.pop(name, None)

    @precondition(lambda self: self.takes)
    @rule(pick=picks, name=any_of([*RECORDINGS[:5], "aside/a.csv"]))
    def move_recording(self, pick, name):
        old, new = picked(self.takes, pick), self.place(name)
        if old.endswith(".csv") and not os.path.exists(new):
            Path(new).parent.mkdir(parents=True, exist_ok=True)
            os.rename(old, new)
            del self.mine[old]
            self.own(new, self.takes.pop(old))

    @rule()
    def move_folder(self):
        old, self.data = self.data, f"{self.data}2"
        os.rename(old, self.data)

        def moved(name):
            return self.data + name[len(old) :] if name.split("/")[0] == old else name

        self.found_in = {out: set(map(moved, found)) for out, found in self.found_in.items()}
        for record in ("mine", "takes", "found_in", "studied", "people"):
            setattr(self, record, {moved(k): v for k, v in getattr(self, record).items()})
        for mark in self.marks:
            mark["out"] = moved(mark["out"])

    @rule(pick=picks, component=any_of([0, 1]), label=any_of([None, "blink"]))
    def mark(self, pick, component, label):
        studies = [(out, Study(Path(out).absolute())) for out in self.studied]
        runs = {(o, n): run for o, s in studies if s.exists() for n, run in s.runs().items()}
        if runs:
            run = runs[key := picked(runs, pick)]
            change_excluded(run, 0, {component: True})
            if label:
                set_label(run, 0, component, label)
            take = self.takes_by_digest.get(next(iter(run.spec.data.files.values())))
            mark = {"out": key[0], "run": run.id, "take": take, "is_announced": False}
            self.marks.append(mark | {"component": component, "label": label})
            self.seen["mark"] += 1

    # The commands.

    def command(self, words, out, overwrite, inputs, fault):
        """Return the exit status, or None after a kill, and what was printed."""
        words = [*words, "--out", self.place(out), *["--overwrite"] * overwrite]
        out, before = self.whole(out), contents_of(Path())
        status, printed = None, io.StringIO()
        disk = failing(*fault, Path(out).absolute()) if fault else nullcontext()
        with redirect_stdout(printed), redirect_stderr(printed), disk as met:
            status = main(words)
        self.end_process()
        note(f"picard-lab {' '.join(words)} -> {status}\n{printed.getvalue()}")
        self.seen[words[0], status] += 1
        after = contents_of(Path())
        assert all(after.get(name) == before[name] for name in inputs), "an input changed"
        for name in [name for name, data in self.mine.items() if after.get(name) != data]:
            is_of_a_result = name.endswith(RESULT_NAMES) and Path(name).absolute().is_relative_to(
                Path(out).absolute()
            )
            is_inherited = name in self.found_in.get(out, self.mine)
            assert is_of_a_result, f"the user's {name} changed"
            assert is_inherited, f"the user's {name} was taken for an earlier release's"
            assert overwrite or self.studied.get(out), f"{name} was replaced unasked"
            assert name in after or status is None, f"the user's {name} is gone"
            del self.mine[name]
            self.takes.pop(name, None)
        if any(" ".join(mistake) in " ".join(words) for mistake in MISTAKES):
            assert status != 0
            assert out in self.unsettled or after == before, "a refused command changed files"
        if status == 1 and words[0] != "study" and out not in self.unsettled:
            assert after == before, "the earlier result did not outlast a failure"
        if status == 1 and met and met.has_struck and words[0] != "study":
            assert "is full" in printed.getvalue() or os.strerror(5) in printed.getvalue()
        if met and met.has_struck:
            self.unsettled.add(out)
        elif status == 0:
            self.unsettled.discard(out)
            left = [*Path(out).glob(".partial-*"), *Path(out).glob(".picard-lab-output/*/")]
            assert not left, "what a kill left was not cleared"
        if status == 0:
            self.found_in.setdefault(out, set(self.mine))
        return status, printed.getvalue()

    def whole(self, name):
        return Path(os.path.normpath(self.place(name))).as_posix()

    def held(self):
        """For each result, whose data its files hold, but for those that are said to be stale."""
        found = {}
        for name in self.outputs():
            if (result := result_of(name)) is not None:
                stale = Path(f"{result}not-current.txt")
                if not (stale.exists() and name[len(result) :] in stale.read_text("utf-8")):
                    found.setdefault(result, set()).add(take_in(Path(name), self.takes_by_digest))
        return {result: takes - {None} for result, takes in found.items()}

    @rule(
        pick=picks,
        of_output=any_of([False, False, False, True]),
        out=any_of(OUTS),
        overwrite=mostly,
        words=any_of(5 * OPTIONS + [["--exclude", "1"]] * 5 + MISTAKES),
        exports=any_of(EXPORTS),
        fault=faults(24),
    )
    def fit(self, pick, of_output, out, overwrite, words, exports, fault):
        sources = [name for name in self.outputs() if name.endswith(("cleaned.csv", "cleaned.wav"))]
        if not (sources := sources if of_output else self.takes):
            return
        name = picked(sources, pick)
        take = self.takes.get(name) or take_in(Path(name), {})
        exports = exports + ["sources"] * name.endswith(".wav")
        words = ["fit", name, *words, "--exports", *exports]
        self.last_fit_out = out
        if self.command(words, out, overwrite, [name], fault)[0] == 0:
            folder = "" if self.whole(out) == "." else f"{self.whole(out)}/"
            assert self.held()[folder] <= {take}

    @rule(pick=picks, of_output=st.booleans(), exports=any_of(EXPORTS), fault=faults(24))
    def fit_again(self, pick, of_output, exports, fault):
        self.fit(pick, of_output, self.last_fit_out, True, [], exports, fault)

    @precondition(lambda self: self.takes)
    @rule(pick=picks, out=any_of(OUTS), overwrite=mostly, words=options, fault=faults(24))
    def tune(self, pick, out, overwrite, words, fault):
        name, grid = picked(self.takes, pick), ["--starts", "1", "--grid", "m=3,7", "h2_every=1"]
        if self.command(["tune", name, *grid, *words], out, overwrite, [name], fault)[0] == 0:
            assert len(list(Path(self.whole(out)).glob("sweep.*"))) == 4

    @rule(
        folder=any_of(["DATA", "DATA", "DATA", "DATA/sub-01"]),
        out=any_of(OUTS[::3] * 2 + OUTS),
        overwrite=mostly,
        words=options,
        exports=any_of(EXPORTS),
        fault=faults(50),
    )
    def study(self, folder, out, overwrite, words, exports, fault):
        inside = f"{self.place(folder)}/"
        inputs = {name: take for name, take in self.takes.items() if name.startswith(inside)}
        command = ["study", self.place(folder), *words, "--exports", *exports]
        status, printed = self.command(command, out, overwrite, inputs, fault)
        study = Study(Path(self.whole(out)).absolute())
        if study.exists():
            folders = self.studied.setdefault(self.whole(out), {inside})
            if overwrite:  # on a folder in another place, that may begin a new study
                folders.add(inside)
            if words not in MISTAKES and "differs" not in printed:
                self.last_study = folder, out, False, words, exports
        for mark in self.marks:
            mark["is_announced"] |= mark["out"] == self.whole(out) and "mark" in printed
        if status == 0:
            self.check_study(self.whole(out), {k[len(inside) :]: v for k, v in inputs.items()})

    @rule(fault=faults(50))
    def resume(self, fault):
        self.study(*self.last_study, fault)

    @rule(pick=picks, fault=faults(24))
    def edit_and_repeat(self, pick, fault):
        self.add_or_edit_file(self.last_fit_out, OWN_FILES[0], pick)
        self.fit_again(pick, False, EXPORTS[0], fault)
        self.resume(None)

    @rule(name=any_of(RECORDINGS[:4]), fault=faults(50))
    def add_and_resume(self, name, fault):
        self.add_recording(name)
        self.resume(fault)

    def check_study(self, out, recordings):
        study, held = Study(Path(out).absolute()), self.held()
        prefixes, runs = {each.name: each.prefix for each in study.plan.members}, study.runs()
        for name, take in recordings.items():
            if name not in prefixes:  # a subfolder with a fit's exports is not read
                assert (Path(study.plan.folder, name).parent / ".picard-lab-output").exists()
                continue
            result = Path(out, prefixes[name]).as_posix() + "_"
            assert held.get(result, set()) <= {take}, f"{result} does not hold {name}"
            assert any(each.startswith(result) for each in contents_of(Path()))
            for mark in self.marks:
                if mark["out"] == out and mark["take"] and mark["take"].person == take.person:
                    fits = [each.record(0).result for each in (runs[name], self.run_of(mark))]
                    is_same = mark["take"] == take and np.array_equal(*(f.unmixing for f in fits))
                    has_mark = mark["component"] in excluded_in(runs[name], 0)
                    assert has_mark or (mark["is_announced"] and not is_same), "a mark vanished"

    def run_of(self, mark):
        return Run(Path(mark["out"], ".picard-lab", "runs", mark["run"]))

    # What holds after every step. `command` has compared the user's files.

    @invariant()
    def no_mark_is_lost(self):
        for mark in self.marks:
            stored = self.run_of(mark).notes()["fits"]["0"]
            assert mark["component"] in stored["excluded"]
            assert mark["label"] in (None, stored["labels"].get(str(mark["component"])))

    @invariant()
    def each_output_is_whole_and_holds_its_own_recording(self):
        assert TORN not in contents_of(Path()).values()
        has_changed_folder = any(len(folders) > 1 for folders in self.studied.values())
        for result, takes in self.held().items():
            assert len(takes) <= 1, f"{result}* are of different recordings"
            if takes and result.endswith("_") and not has_changed_folder:
                person = min(takes).person
                assert self.people.setdefault(result, person) == person, f"{result} changed hands"


@pytest.mark.slow
def test_no_sequence_loses_a_file_or_a_mark(monkeypatch, tmp_path):
    end_process, seen = run_in_process(monkeypatch), Counter()
    chosen = settings(
        max_examples=settings.default.max_examples // 4,
        stateful_step_count=14,
        suppress_health_check=list(HealthCheck),
    )
    with chdir(tmp_path):
        run_state_machine_as_test(lambda: Workspace(end_process, seen), settings=chosen)
    assert all(seen[command, status] for command in ("fit", "study", "tune") for status in (0, 1))
    assert seen["mark"]
    assert seen["fit", None] + seen["study", None] + seen["tune", None]
