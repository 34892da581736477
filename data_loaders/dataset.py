"""What every kind of data has in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar

from data_loaders import checks, limits
from data_loaders.errors import DataError as DataError
from data_loaders.options import Options, checked_roles
from data_loaders.problem import Array as Array
from data_loaders.problem import Problem as Problem
from data_loaders.roles import CHOSEN, Assignment, Role, overruled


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
    kind_evidence: str = ""
    other_kinds: tuple[str, ...] = ()  # what else `load(kind=...)` can make of the same files
    read_again: Callable[[Mapping[str, Role]], "Dataset"] | None = None  # with other file roles

    def prepare(self, **options: Any) -> Problem:
        """Make the matrix for ICA. The defaults suit the kind; `docs/formats.md` leads to them."""
        dataset, checked = self._settled(options)
        roles = dataset._all_roles(checked)
        try:
            problem = dataset._prepare(checked)
        except (ValueError, MemoryError):
            raise
        except Exception as error:  # some damage shows only now, and libraries raise anything
            raise DataError(
                f"{self.name} cannot be prepared ({error}). Try other options, or export it again."
            ) from error
        limits.check_signals(self.name, len(problem.matrix), "Choose fewer of them.")
        spelled = {each.name: each.role.value for each in roles} or None
        problem = replace(
            problem,
            notes=[*dataset.notes, *problem.notes],
            roles=roles,
            resolved=vars(checked) | problem.resolved | {"roles": spelled},
        )
        problem.notes.extend(checks.findings(problem, self.name))
        return problem

    def roles(self, **options: Any) -> list[Assignment]:
        """What `prepare` would take each column, channel and file for, even if it would refuse."""
        dataset, checked = self._settled(options)
        return dataset._all_roles(checked)

    def choices(self) -> Mapping[str, Sequence[str]]:
        """The allowed values of options that depend on the data, such as channel names."""
        return {}

    def _settled(self, options: Mapping[str, Any]) -> tuple["Dataset", Options]:
        """The data read with the files' roles, and the options with only the other roles."""
        roles, names = checked_roles(options.get("roles")), {f.name for f in self.file_roles}
        files = overruled(self.file_roles, {n: role for n, role in roles.items() if n in names})
        dataset = self
        if files != self.file_roles and self.read_again is not None:
            dataset = self.read_again({f.name: f.role for f in files if f.evidence == CHOSEN})
        rest = {name: role for name, role in roles.items() if name not in names} or None
        return dataset, dataset.options.checked({**options, "roles": rest}, dataset.choices())

    def _all_roles(self, options: Options) -> list[Assignment]:
        return overruled([*self._guesses(options), *self.file_roles], options.roles)

    def _guesses(self, options: Any) -> list[Assignment]:
        """For the columns or channels. `_prepare` obeys `overruled(guesses, options.roles)`."""
        return []

    @abstractmethod
    def _prepare(self, options: Any) -> Problem: ...
