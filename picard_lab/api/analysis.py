"""What `run_ica` returns."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from picard_core import Result
from picard_core.arrays import Array
from picard_errors import UserError
from picard_lab.analysis import components, exporting, marking, summary
from picard_lab.analysis.preparing import file_digest
from picard_lab.analysis.script import write_script
from picard_lab.analysis.workflow import check_config, label_and_exclude
from picard_lab.api.source import Source
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState, component_name
from picard_lab.model.config import THRESHOLD, Config, as_tuple
from picard_lab.model.decomposition import Decomposition
from picard_lab.store.exports import plan_exports, publish_exports
from picard_lab.store.output_folder import OutputFolder

if TYPE_CHECKING:
    import mne
    import pandas as pd
    from matplotlib.figure import Figure


class Analysis:
    """Independent components of some data, with their labels and the marks for removal.

    `run_ica` makes one. It never changes: `remove` and `review` return another. In a notebook it
    shows its summary and its components.

    Attributes
    ----------
    components : pandas.DataFrame
    result : picard_core.Result
    notes : list of str

    Examples
    --------
    >>> import data_loaders, picard_lab
    >>> analysis = picard_lab.run_ica(data_loaders.load_builtin("experiment-a"))
    >>> analysis.remove(components=[0, 3]).cleaned().shape
    (10000, 50)
    """

    def __init__(self, state: AnalysisState[Any], source: Source) -> None:
        self._state, self._source = state, source
        self._kind = kind_of(state.problem.kind)

    @property
    def components(self) -> "pd.DataFrame":
        """A row for each component, by its number.

        ``label`` is yours or else the model's, as ``labelled_by`` says, and ``score`` is the
        model's. ``excluded`` marks it for removal. ``variance`` is the share that it explains,
        and ``kurtosis`` is 0 for a Gaussian. fMRI adds its fit to a task and to templates.
        With suggested labels come ``needs_check``, ``reasons``, and the model's own score for
        each label, as in ``model_eye_blink``.
        ``split_half=True`` adds ``reappears``, and ``reappearance``, the correlation behind it.
        """
        import pandas as pd

        table = pd.DataFrame(components.component_table(self._state))
        return table.rename_axis("component")

    @property
    def result(self) -> Result | Decomposition:
        """The matrices and the solver's trace. An imported ICA has only the matrices."""
        return self._state.result

    @property
    def notes(self) -> list[str]:
        """What was guessed, chosen, left out or doubted, in plain words."""
        return list(summary.summarise(self._state)["notes"])

    def sources(self) -> Array:
        """Compute the sources of the fitted samples.

        Returns
        -------
        ndarray of shape (components, samples)
            For fMRI the samples are voxels.

        Examples
        --------
        >>> import data_loaders, picard_lab
        >>> picard_lab.run_ica(data_loaders.load_builtin("experiment-a")).sources().shape
        (50, 10000)
        """
        return self._state.sources()

    def remove(
        self,
        components: int | Sequence[int] = (),
        *,
        labels: str | Sequence[str] = (),
        threshold: float | Mapping[str, float] = THRESHOLD,
    ) -> "Analysis":
        """Mark components for removal, beside those that are marked already.

        Parameters
        ----------
        components : int or list of int
            By number, from 0.
        labels : str or list of str
            Such as ``"eye blink"``. A model labels the components first, if none has yet. A label
            that you gave in `review` overrules the model's.
        threshold : float or dict
            The score for the label must be above this. A dict gives labels their own, as in
            ``{"muscle": 0.9}``, and its key ``"default"`` stands for the others.

        Returns
        -------
        Analysis
            A new one.

        Examples
        --------
        >>> import data_loaders, picard_lab
        >>> analysis = picard_lab.run_ica(data_loaders.load_builtin("experiment-a"))
        >>> int(analysis.remove(components=[0, 3]).components["excluded"].sum())
        2
        """
        asked = {"remove": as_tuple(labels), "threshold": threshold} if as_tuple(labels) else {}
        config = Config.of({**asked, "exclude": as_tuple(components)})
        check_config(self._state.problem.kind, config)
        state = label_and_exclude(self._state, config)
        if config.remove:  # so that the notes and the report say what this rule did not find
            rule = {name: getattr(config, name) for name in ("remove", "threshold", "thresholds")}
            state = replace(state, config=replace(state.config, **rule))
            _warn(marking.removal_warnings(state))
        return Analysis(state, self._source)

    def cleaned(
        self,
        band: tuple[float | None, float | None] | None = None,
        *,
        original_rate: bool | None = None,
        interpolate: bool | None = None,
        targeted: bool | None = None,
    ) -> Any:
        """Compute the data without the marked components.

        The keywords are for EEG and MEG. Each defaults to what the exports would have.

        Parameters
        ----------
        band : (low, high), optional
            In Hz, with None for an open side. By default, the band that was fitted.
        original_rate : bool, optional
            Give the recording's own rate, if the fit was resampled.
        interpolate : bool, optional
            Interpolate the bad channels after the removal.
        targeted : bool, optional
            Remove only what the label names: of a muscle component the part above 15 Hz, and of
            a line-noise component its lines.

        Returns
        -------
        Raw, Epochs, image, DataFrame or array
            Of the type that came in. Files give Raw or Epochs for EEG and MEG, an image for fMRI
            (a list for a group), a DataFrame for a table, and channels x samples for sound.

        Examples
        --------
        >>> import data_loaders, picard_lab
        >>> analysis = picard_lab.run_ica(data_loaders.load_builtin("simulated-head"), tol=1e-3)
        >>> analysis.remove(components=[0]).cleaned(band=(0.1, 40)).info["lowpass"]
        40.0
        """
        asked = {"clean_band": band, "original_rate": original_rate, "interpolate": interpolate}
        config, state = Config.of(asked | {"targeted": targeted}), self._state
        check_config(state.problem.kind, config)
        state = label_and_exclude(state, config)
        state = replace(state, output=replace(state.output, **config.output))
        cleaned = components.cleaned(state)
        _warn(components.removal_doubts(state))
        return self._source.in_own_form(state.problem, cleaned)

    def apply(self, other: Any) -> Any:
        """Remove the marked components from other data from the same sensors.

        Parameters
        ----------
        other : path, Raw, Epochs, DataFrame or array
            Channels and columns are matched by name. EEG gets the fit's reference and bad
            channels, and keeps its own band and rate. It is never changed.

        Returns
        -------
        Raw, Epochs, DataFrame or array
            As from `cleaned`.

        Examples
        --------
        >>> import numpy as np, picard_lab
        >>> rng = np.random.default_rng(0)
        >>> X = rng.standard_normal((3, 3)) @ rng.laplace(size=(3, 4000))
        >>> analysis = picard_lab.run_ica(X[:, :3000]).remove(components=[0])
        >>> analysis.apply(X[:, 3000:]).shape
        (3, 1000)
        """
        kind = self._state.problem.kind
        if self._kind.apply is None:
            raise UserError(
                f"Components of {kind} data belong to those data, and cannot be removed from "
                "others. Analyse them together, or each on its own."
            )
        given = self._state.config.options  # a table of EEG may not say its rate
        rate = {"sample_rate": given["sample_rate"]} if "sample_rate" in given else {}
        source = Source.open(other, kind, rate)
        return source.in_own_form(*self._kind.apply(self._state, source.dataset))

    def to_mne(self) -> "mne.preprocessing.ICA":
        """Convert to MNE's ICA, with the marks as ``exclude`` and your labels as ``labels_``.

        It acts on data with the fit's reference. `apply` sets that reference itself.

        Returns
        -------
        mne.preprocessing.ICA

        Examples
        --------
        >>> import data_loaders, picard_lab
        >>> analysis = picard_lab.run_ica(data_loaders.load_builtin("simulated-head"), tol=1e-3)
        >>> analysis.remove(components=[0]).to_mne().exclude
        [0]
        """
        if self._kind.to_mne is None:
            raise UserError(
                f"MNE's ICA is for EEG and MEG, and these data are {self._state.problem.kind}. "
                "The matrices are in `result`."
            )
        return self._kind.to_mne(self._state)

    def plot_components(
        self, picks: int | Sequence[int] | None = None, show: bool = True
    ) -> "Figure":
        """Draw each component's topomap, brain map or pattern, with its label.

        Parameters
        ----------
        picks : int or list of int, optional
            By default, all.
        show : bool
            Show the figure, where there is a screen or a notebook.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import data_loaders, picard_lab
        >>> analysis = picard_lab.run_ica(data_loaders.load_builtin("experiment-a"))
        >>> len(analysis.plot_components([0, 1], show=False).axes)
        2
        """
        from picard_lab.api import plots

        indices = range(self._state.n_components) if picks is None else as_tuple(picks)
        marking.check_components(indices, self._state.n_components)
        return plots.display(plots.component_grid(self._state, list(map(int, indices))), show)

    def plot_properties(self, component: int, show: bool = True) -> "Figure":
        """Draw one component's map, time course, spectrum and distribution.

        Parameters
        ----------
        component : int
        show : bool
            Show the figure, where there is a screen or a notebook.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import data_loaders, picard_lab
        >>> analysis = picard_lab.run_ica(data_loaders.load_builtin("experiment-a"))
        >>> figure = analysis.plot_properties(3, show=False)
        """
        from picard_lab.api import plots

        marking.check_components([component], self._state.n_components)
        return plots.display(plots.component_properties(self._state, int(component)), show)

    def export(
        self,
        folder: str | Path,
        exports: str | Sequence[str] | None = None,
        overwrite: bool = False,
    ) -> list[Path]:
        """Write the cleaned data, the ICA, the report and ``reproduce.py``.

        For data in memory, ``reproduce.py`` comes with a copy of them in ``data/``.

        Parameters
        ----------
        folder : path
            New or empty, unless `overwrite` is set.
        exports : list of str, optional
            Only these, by name or as a pattern such as ``"*.fif"``.
        overwrite : bool
            Replace the files of an earlier analysis. No other file is ever touched.

        Returns
        -------
        list of Path
            The analysis's files. ``not-kept.txt`` lists what a format could not hold, and a
            warning names any export that failed.

        Examples
        --------
        >>> import tempfile, data_loaders, picard_lab
        >>> analysis = picard_lab.run_ica(data_loaders.load_builtin("experiment-a"))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     [path.name for path in analysis.export(folder, ["mixing.csv"])]
        ['mixing.csv']
        """
        state, output = self._state, OutputFolder(Path(folder), (), overwrite)
        patterns = None if exports is None else as_tuple(exports)
        chosen = plan_exports(self._source.dataset, state.config, output, patterns)
        if state.data.source == "memory":
            with_data = partial(_write_script_and_data, self._source)
            chosen = [replace(e, write=with_data) if e.write is write_script else e for e in chosen]
        shortfalls = publish_exports(state, chosen, output)
        _warn([*(str(each) for each in shortfalls if each.failed), *output.notes])
        return [Path(folder, name) for name in output.files("fit")]

    def review(self) -> "Analysis":
        """Open Components in the browser, and wait for the marks and labels made there.

        It returns when you press Done, close the tab or interrupt Python. The dashboard listens
        on this computer alone. The analysis stays on its Runs page, with a copy of any data that
        were in memory.

        Returns
        -------
        Analysis
            A new one, with those marks, labels and settings of the export.

        Examples
        --------
        >>> analysis = analysis.review()  # doctest: +SKIP
        """
        from picard_lab.api.review import review

        return Analysis(review(self._state, self._source), self._source)

    def _summary(self) -> list[str]:
        state = self._state
        lines = [f"{state.data.label}: {state.problem.summary()}", summary.fit_sentence(state)]
        lines += [summary.label_counts(state.suggestions)] if state.suggestions else []
        marks = ", ".join(map(component_name, state.excluded)) or "none"
        return lines + [f"Marked for removal: {marks}."] * bool(state.iterated)

    def __repr__(self) -> str:
        return "<Analysis | " + "\n ".join(self._summary()) + ">"

    def _repr_html_(self) -> str:
        return exporting.render("notebook.html.j2", self._state, summary=self._summary())


def _write_script_and_data(source: Source, state: AnalysisState[Any], path: Path) -> None:
    files = {f"data/{each.name}": file_digest(each) for each in source.save(path.parent / "data")}
    write_script(replace(state, data=replace(state.data, files=files)), path)


def _warn(sentences: list[str]) -> None:
    for sentence in sentences:
        warnings.warn(sentence, UserWarning, stacklevel=3)
