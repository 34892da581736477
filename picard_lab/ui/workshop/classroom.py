"""What a class has in common: who is here, its votes, its contest, and the teacher's offer.

A visitor is only a random name here, which no page or export shows.
"""

import secrets
import shutil
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from picard_lab.model.spec import DataRef
from picard_lab.store.files import StoreError, read_json, write_json
from picard_lab.store.run import Phase, Run
from picard_lab.store.spec import RunSpec

HERE_SECONDS = 15  # since a browser last asked for news
LONGEST_NICKNAME = 24
_STOPPING_SECONDS = 10


class Try(NamedTuple):
    visitor: str
    m: int
    lambda_min: float
    products: int | None  # None if it did not converge


@dataclass(frozen=True)
class Offer:
    """A page to follow the teacher to. Its data are common to all, and never an upload."""

    label: str
    page: str
    query: dict[str, str]
    data: DataRef | None = None
    race: RunSpec | None = None
    id: str = field(default_factory=lambda: secrets.token_hex(4))


@dataclass
class Tallies:
    """`class.json` in the store, so that a restart loses no vote."""

    votes: dict[str, dict[str, str]] = field(default_factory=dict)  # question, visitor, option
    tries: list[Try] = field(default_factory=list)  # oldest first
    nicknames: dict[str, str] = field(default_factory=dict)
    holding: bool = False
    revealed: list[str] = field(default_factory=list)


class Classroom:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._home: Path | None = None
        self._tallies = Tallies()
        self._seen: dict[str, tuple[float, str]] = {}
        self._runs: list[Run] = []
        self.offer: Offer | None = None
        self.address: str | None = None  # the teacher's choice among the machine's
        self.n_reveals = 0
        self.n_endings = 0

    def open(self, home: Path) -> None:
        self._home = home
        with suppress(OSError, ValueError, TypeError):  # a new class, if none can be read
            stored = read_json(home / "class.json")
            tries = [Try(*each) for each in stored.pop("tries", [])]
            self._tallies = Tallies(**stored, tries=tries)

    @contextmanager
    def _changing(self) -> Iterator[Tallies]:
        with self._lock:
            yield self._tallies
            if self._home is not None:
                with suppress(StoreError):  # a full disk must not stop a vote
                    write_json(self._home / "class.json", vars(self._tallies))

    def see(self, visitor: str, place: str) -> None:
        # Called by the server's own thread, which must not wait for the lock.
        self._seen[visitor] = time.monotonic(), place

    def present(self) -> Counter[str]:
        """How many are at each place."""
        since = time.monotonic() - HERE_SECONDS
        return Counter(place for when, place in self._seen.copy().values() if when > since)

    def note_run(self, run: Run) -> None:
        with self._lock:
            self._runs.append(run)

    def queue(self) -> Counter[Phase]:
        """How many runs are computing, and how many wait."""
        with self._lock:
            runs = list(self._runs)
        phases = {}
        for run in runs:
            with suppress(StoreError):  # its owner deleted it
                if (state := run.state()).active:
                    phases[run] = state.phase
        with self._lock:
            self._runs = [run for run in self._runs if run in phases or run not in runs]
        return Counter(phases.values())

    @property
    def holding(self) -> bool:
        return self._tallies.holding

    def is_held(self, question: str) -> bool:
        return self._tallies.holding and question not in self._tallies.revealed

    def hold(self, holding: bool) -> None:
        with self._changing() as tallies:
            tallies.holding, tallies.revealed = holding, []
            self.n_reveals += 1

    def reveal(self, question: str) -> None:
        with self._changing() as tallies:
            tallies.revealed.append(question)
            self.n_reveals += 1

    def vote(self, question: str, visitor: str, option: str) -> None:
        """A vote can change only until its owner has seen the answer."""
        with self._changing() as tallies:
            votes = tallies.votes.setdefault(question, {})
            if visitor not in votes or self.is_held(question):
                votes[visitor] = option

    def votes(self, question: str) -> Counter[str]:
        with self._lock:
            return Counter(self._tallies.votes.get(question, {}).values())

    def enter(self, attempt: Try, nickname: str) -> None:
        with self._changing() as tallies:
            if attempt not in tallies.tries:
                tallies.tries.append(attempt)
            printable = "".join(each for each in nickname if each.isprintable())
            tallies.nicknames[attempt.visitor] = printable.strip()[:LONGEST_NICKNAME]

    def tries(self) -> list[Try]:
        with self._lock:
            return list(self._tallies.tries)

    def nickname(self, visitor: str) -> str:
        return self._tallies.nicknames.get(visitor, "")

    def ranking(self) -> list[Try]:
        """Each visitor's best: the fewest products first, and of equals the earliest."""
        best: dict[str, Try] = {}
        for each in sorted(
            filter(lambda t: t.products, self.tries()), key=lambda t: t.products or 0
        ):
            best.setdefault(each.visitor, each)
        return list(best.values())

    def end(self) -> int:
        """Forget the class, and delete every visitor's store. Return how many there were."""
        assert self._home is not None
        with self._lock:
            runs = list(self._runs)
        for run in runs:
            with suppress(StoreError):
                run.request_stop()
        deadline = time.monotonic() + _STOPPING_SECONDS
        while self.queue() and time.monotonic() < deadline:
            time.sleep(0.1)
        folder = self._home / "visitors"
        n_stores = len(list(folder.glob("*")))
        shutil.rmtree(folder, ignore_errors=True)
        with self._lock:
            self._tallies, self._seen, self.offer = Tallies(), {}, None
            self.n_endings += 1
            with suppress(OSError):
                (self._home / "class.json").unlink(missing_ok=True)
        if left := [path.name for path in (folder, self._home / "class.json") if path.exists()]:
            raise StoreError(
                f"Some files are in use or protected. Stop Picard Lab, and delete "
                f"{' and '.join(left)} in {self._home} yourself."
            )
        return n_stores


CLASSROOM = Classroom()
