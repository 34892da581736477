"""What every kind of data has in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, fields, replace
from inspect import cleandoc
from pathlib import Path
from textwrap import fill, indent
from typing import Any, ClassVar, Self

from data_loaders.arrays import checks, limits, memmap
from data_loaders.errors import DataError as DataError
from data_loaders.files.formats import is_known
from data_loaders.options import Options, checked_roles
from data_loaders.problem import Array as Array
from data_loaders.problem import Problem as Problem
from data_loaders.roles import Assignment, Reason, Role, of_files, overruled
from data_loaders.wording import counted, renamed
from picard_errors import UserError

_VALUES = {
    **{number: f"{number} from {{min:.10g}} to {{max:.10g}}" for number in ("int", "float")},
    **{"flag": "bool", "text": "str", "spans": "list of (start, stop)"},
    **{"choice": "one of choices()", "names": "list from choices()"},
    "by_name": "str, list of str or dict",
}


@dataclass(eq=False, kw_only=True)
class Dataset(ABC):
    """Data as they were read, by `load` or `load_builtin`. `prepare` never changes them.

    Attributes
    ----------
    kind : {"eeg", "fmri", "table", "images", "audio"}
    options : type
        A dataclass of what `prepare` takes. ``help(dataset.prepare)`` describes each option.
    name : str
    notes : list of str
        What was guessed, dropped or changed in reading.
    files : tuple of Path
        Every file that was read, companions too. Empty for data from memory.
    kind_evidence : str
        Why the data are taken for this kind.
    other_kinds : tuple of str
        What else ``load(kind=...)`` can make of the same data.

    Examples
    --------
    >>> from data_loaders import load_builtin
    >>> dataset = load_builtin("simulated-eeg")
    >>> dataset.kind
    'eeg'
    >>> len(dataset.prepare(reference="average").signal_names)
    32
    """

    kind: ClassVar[str]
    options: ClassVar[type[Options]] = Options

    name: str
    notes: list[str] = field(default_factory=list)
    files: tuple[Path, ...] = ()
    # A reader names each file by its whole path. `load` shortens the names, and adds the others.
    file_roles: list[Assignment] = field(default_factory=list)
    file_places: dict[str, Path] = field(default_factory=dict)  # by those short names
    built_in: tuple[str, int] | None = None  # the name and seed that make it again
    kind_evidence: str = ""
    other_kinds: tuple[str, ...] = ()
    read_again: Callable[[Mapping[Path, Role]], "Dataset"] | None = None  # with other file roles
    _montage: Any = field(default=None, init=False)  # MNE's, from a file given with a table of EEG
    _last_read: tuple[dict[str, Role], "Dataset"] | None = field(default=None, init=False)

    def __init_subclass__(cls) -> None:
        def prepare(self: Dataset, **options: Any) -> Problem:
            return Dataset.prepare(self, **options)

        # `dataclass` would write a repr of every array, unless the class has one of its own.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]
        if "options" in vars(cls) and "prepare" not in vars(cls):
            prepare.__doc__ = _with_options(Dataset.prepare.__doc__ or "", cls.options)
            cls.prepare = prepare  # type: ignore[method-assign]

    def __repr__(self) -> str:
        counts = f"{counted(len(self.files), 'file')}, {counted(len(self.notes), 'note')}"
        return f"<Dataset | {self.kind}: {self.name}, {counts}>"

    def prepare(self, **options: Any) -> Problem:
        """Make the matrix for ICA: select, filter and scale, with defaults that suit the kind.

        Parameters
        ----------
        roles : dict, default None
            What a column, channel or file is for, in place of the guess.

        Returns
        -------
        Problem
            Its `notes` tell of everything that was done.

        Raises
        ------
        ValueError
            If an option cannot be used, with the cause and the remedy.

        Examples
        --------
        >>> from data_loaders import load_builtin
        >>> load_builtin("simulated-eeg").prepare(high_pass=2, stop=10, resample=100).matrix.shape
        (32, 1000)
        """
        with self._refusing_by_caption():
            return self._problem(options)

    @contextmanager
    def _refusing_by_caption(self) -> Iterator[None]:
        try:
            yield
        except UserError as error:
            error.args = tuple(renamed([str(error)], self.captions()))
            raise

    def _problem(self, options: Mapping[str, Any]) -> Problem:
        dataset, checked = self._settled(options)
        roles = dataset._all_roles(checked)
        problem = dataset._prepare(checked)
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
        """What `prepare` would take each column, channel and file for, even if it would refuse.

        Parameters
        ----------
        **options
            Those of `prepare`.

        Returns
        -------
        list of Assignment
            Each has a `name`, a `role`, its `evidence`, and the roles that are `allowed`.

        Examples
        --------
        >>> from data_loaders import load_builtin
        >>> first = load_builtin("simulated-eeg").roles(bad_channels=["Fp1"])[0]
        >>> print(first.name, first.role)
        Fp1 not used
        """
        with self._refusing_by_caption():
            dataset, checked = self._settled(options)
            return dataset._all_roles(checked)

    def choices(self) -> Mapping[str, Sequence[str]]:
        """The allowed values of options that depend on the data, such as channel names.

        Returns
        -------
        dict
            By the option's name.

        Examples
        --------
        >>> from data_loaders import load_builtin
        >>> load_builtin("simulated-eeg").choices()["reference"][0]
        'average'
        """
        return {}

    def captions(self) -> Mapping[str, str]:
        """Plainer names, for those that a device has padded. Options take either.

        Returns
        -------
        dict
            By the name in the file.

        Examples
        --------
        >>> import mne, numpy as np
        >>> from data_loaders import load
        >>> info = mne.create_info(["Cz..", "Pz.."], 100, "eeg")
        >>> load(mne.io.RawArray(np.eye(2, 100), info, verbose=False)).captions()
        {'Cz..': 'Cz', 'Pz..': 'Pz'}
        """
        return {}

    def with_file_roles(self, roles: Mapping[str, str] | None) -> "Dataset":
        """The data as they are read with these roles. Its `files` are those that a run needs.

        Parameters
        ----------
        roles : dict or None
            As for `prepare`. Those of columns and channels are passed over.

        Returns
        -------
        Dataset
            This one, if no file's role changes.

        Examples
        --------
        >>> from data_loaders import load_builtin
        >>> dataset = load_builtin("simulated-eeg")
        >>> dataset.with_file_roles({"Fp1": "not used"}) is dataset
        True
        """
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
        chosen = {f.name: f for f in files if f.reason is Reason.chosen}
        dataset.file_roles = [chosen.get(f.name, f) for f in dataset.file_roles]
        self._last_read = wished, dataset
        return dataset

    def with_options(self, options: Mapping[str, Any]) -> "Dataset":
        """The data as these options read them, of the kind that `prepare` gives with them.

        Only a table depends on its options so: they may give its sheet or its sample rate.

        Parameters
        ----------
        options : dict
            Those of `prepare`, which is still to be given them.

        Returns
        -------
        Dataset

        Examples
        --------
        >>> import numpy as np
        >>> from data_loaders import load
        >>> eeg = load(np.random.default_rng(0).laplace(size=(4, 1000)), kind="eeg")
        >>> eeg.with_options({"sample_rate": 250}).recording.rate
        250.0
        """
        with suppress(UserError):  # `prepare` will say it
            return self._read_with(_without_files(options, self))
        return self

    def _with_origin_of(self, other: "Dataset") -> Self:
        """In place: the name, notes and files that `load` gave to another reading of them."""
        from_files = ("files", "file_roles", "file_places", "read_again", "_montage")
        for name in ("name", "notes", *from_files):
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


def _with_options(docstring: str, options: type[Options]) -> str:
    """With an entry for each option after `roles`, from what the forms show of it."""
    entries = ""
    for item in fields(options)[1:]:
        meta = item.metadata
        values = " or ".join(map(repr, meta.get("choices", ()))) or _VALUES[meta["kind"]]
        help = f"{meta['label']}. {meta['help']}".replace("Empty", "None").replace("**", '"')
        entries += f"{item.name} : {values.format_map(meta)}, default {item.default!r}\n"
        entries += indent(fill(help, 88, break_on_hyphens=False), "    ") + "\n"
    return cleandoc(docstring).replace("\nReturns\n", f"{entries}\nReturns\n")
