"""What every kind of data has in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from data_loaders.arrays import checks, limits, memmap
from data_loaders.errors import DataError as DataError
from data_loaders.errors import is_explained
from data_loaders.files.formats import is_known
from data_loaders.options import Options, checked_roles
from data_loaders.problem import Array as Array
from data_loaders.problem import Problem as Problem
from data_loaders.roles import CHOSEN, Assignment, Role, of_files, overruled
from data_loaders.wording import renamed
from picard_errors import UserError


@dataclass(eq=False, kw_only=True)
class Dataset(ABC):
    """Data as they were read. `prepare` never changes them."""

    kind: ClassVar[str]
    options: ClassVar[type[Options]] = Options

    name: str
    notes: list[str] = field(default_factory=list)
    files: tuple[Path, ...] = ()  # every file that was read, companions too
    # A reader names each file by its whole path. `load` shortens the names, and adds the others.
    file_roles: list[Assignment] = field(default_factory=list)
    file_places: dict[str, Path] = field(default_factory=dict)  # by those short names
    built_in: tuple[str, int] | None = None  # the name and seed that make it again
    kind_evidence: str = ""
    other_kinds: tuple[str, ...] = ()  # what else `load(kind=...)` can make of the same files
    read_again: Callable[[Mapping[Path, Role]], "Dataset"] | None = None  # with other file roles
    _last_read: tuple[dict[str, Role], "Dataset"] | None = field(
        default=None, init=False, repr=False
    )

    def prepare(self, **options: Any) -> Problem:
        """Make the matrix for ICA. The defaults suit the kind; `docs/formats.md` leads to them."""
        with self._refusing_by_caption():
            return self._problem(options)

    @contextmanager
    def _refusing_by_caption(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            if is_explained(error):
                error.args = tuple(renamed([str(error)], self.captions()))
            raise

    def _problem(self, options: Mapping[str, Any]) -> Problem:
        dataset, checked = self._settled(options)
        roles = dataset._all_roles(checked)
        try:
            problem = dataset._prepare(checked)
        except MemoryError:
            raise
        except Exception as error:  # some damage shows only now, and libraries raise anything
            if is_explained(error):
                raise
            raise DataError(
                f"{self.name} cannot be prepared with these options. Try others, or export it "
                "again, as it may be damaged."
            ) from error
        limits.check_signals(self.name, len(problem.matrix), "Choose fewer of them.")
        # A file that can have but one role needs no entry, and a folder may hold thousands.
        open_to_choice = [each for each in roles if each.part != "file" or len(each.allowed) > 1]
        spelled = {each.name: each.role.value for each in open_to_choice} or None
        problem = replace(
            problem,
            notes=[*dataset.notes, *problem.notes],
            roles=roles,
            resolved=vars(checked) | problem.resolved | {"roles": spelled},
        )
        problem.notes.extend(checks.findings(problem, self.name))
        problem.notes[:] = renamed(problem.notes, dataset.captions())
        memmap.release()
        return problem

    def roles(self, **options: Any) -> list[Assignment]:
        """What `prepare` would take each column, channel and file for, even if it would refuse."""
        with self._refusing_by_caption():
            dataset, checked = self._settled(options)
            return dataset._all_roles(checked)

    def choices(self) -> Mapping[str, Sequence[str]]:
        """The allowed values of options that depend on the data, such as channel names."""
        return {}

    def captions(self) -> Mapping[str, str]:
        """Plainer names, for those that a device has padded. Options take either."""
        return {}

    def with_file_roles(self, roles: Mapping[str, str] | None) -> "Dataset":
        """The data as they are read with these roles. Its `files` are those that a run needs."""
        roles = checked_roles(roles)
        asked = {name: roles[key] for key, name in of_files(roles, self.file_places).items()}
        files = overruled(self.file_roles, asked)
        if files == self.file_roles or self.read_again is None:
            return self
        wished = {f.name: f.role for f in files if f.name in asked and len(f.allowed) > 1}
        if (last := self._last_read) is not None and last[0] == wished:
            return last[1]
        dataset = self.read_again({self.file_places[name]: role for name, role in wished.items()})
        # The reader never saw what the user left out, and so does not know the way back.
        chosen = {f.name: f for f in files if f.evidence == CHOSEN}
        dataset.file_roles = [chosen.get(f.name, f) for f in dataset.file_roles]
        self._last_read = wished, dataset
        return dataset

    def with_options(self, options: Mapping[str, Any]) -> "Dataset":
        """The data as these options read them, of the kind that `prepare` gives with them.

        Only a table depends on its options so: they may give its sheet or its sample rate.
        """
        with suppress(UserError):  # `prepare` will say it
            return self._read_with(_without_files(options, self))
        return self

    def _with_origin_of(self, other: "Dataset") -> Self:
        """In place: the name, notes and files that `load` gave to another reading of them."""
        for name in ("name", "notes", "files", "file_roles", "file_places", "read_again"):
            setattr(self, name, getattr(other, name))
        return self

    def _read_with(self, options: Mapping[str, Any]) -> "Dataset":
        return self

    def _settled(self, options: Mapping[str, Any]) -> tuple["Dataset", Options]:
        """The data as the options read them, and the options without the files' roles."""
        dataset = self.with_file_roles(options.get("roles"))
        options = _without_files(options, self, dataset)
        dataset = dataset._read_with(options)
        return dataset, dataset.options.checked(options, dataset.choices())

    def _all_roles(self, options: Options) -> list[Assignment]:
        return overruled([*self._guesses(options), *self.file_roles], options.roles)

    def _guesses(self, options: Any) -> list[Assignment]:
        """For the columns or channels. `_prepare` obeys `overruled(guesses, options.roles)`."""
        return []

    @abstractmethod
    def _prepare(self, options: Any) -> Problem: ...


def _without_files(options: Mapping[str, Any], *datasets: Dataset) -> dict[str, Any]:
    roles = checked_roles(options.get("roles"))
    files = {name for dataset in datasets for name in of_files(roles, dataset.file_places)}
    rest = {
        name: role
        for name, role in roles.items()
        if name not in files and not (role == Role.not_used and is_known(Path(name)))
    }  # a file that is not used need not be there
    return {**options, "roles": rest or None}
