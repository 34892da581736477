"""The workflow, called from Python."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from picard_lab.analysis.progress import progress
from picard_lab.analysis.summary import warnings_of
from picard_lab.analysis.workflow import run_workflow
from picard_lab.api.analysis import Analysis
from picard_lab.api.source import Source
from picard_lab.model.config import Config, as_tuple
from picard_lab.store.exports import plan_exports
from picard_lab.store.output_folder import OutputFolder


def run_ica(
    source: Any,
    *,
    recommended: bool = False,
    edition: int | None = None,
    role: Mapping[str, str] | None = None,
    out: str | Path | None = None,
    exports: str | Sequence[str] | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Analysis:
    """Prepare data, fit ICA, and label and mark components, as ``picard-lab fit`` does.

    Parameters
    ----------
    source : path, list of paths, Raw, Epochs, nibabel image, DataFrame, array or Dataset
        It is never changed.
    recommended : bool
        Prepare, fit and label as an expert would. Any other keyword overrules its choices.
    edition : int, optional
        Of that advice and of the labels, which decide the components' numbers. By default, the
        newest.
    role : dict, optional
        What a column, channel or file is for, in place of the guess: ``{"flow": "signal"}``.
    out : path, optional
        A folder for the exports, as in `Analysis.export`. It is checked before the fit.
    exports : list of str, optional
        With `out`, write only these files.
    overwrite : bool
        Let `out` replace the files of an earlier analysis.
    **options
        The command's other flags, with underscores:

        - the fit: ``solver``, ``n_components``, ``seed``, ``starts``, ``tol``, ``max_iter``,
          ``max_seconds``, ``kernel``, and the solver's settings, such as ``m``;
        - the data: ``kind``, and any option of `data_loaders.Dataset.prepare`, such as
          ``high_pass``, as a keyword or in the dict ``prepare``;
        - the removal: ``remove`` (labels), ``threshold`` (one, or a dict by label) and
          ``exclude`` (numbers);
        - cleaned EEG and MEG: ``clean_band``, ``original_rate``, ``interpolate`` and ``targeted``;
        - ``split_half=True``: also fit two halves of the samples, to tell the MIR on unseen data
          and which components reappear;
        - ``ica``: the file of an ICA made elsewhere, in place of a fit;
        - ``bootstrap``: a seed and a block length, to fit on samples that are drawn again.

    Returns
    -------
    Analysis

    Raises
    ------
    ValueError
        If the data or an option cannot be used, with the cause and the remedy.

    Examples
    --------
    >>> import data_loaders, picard_lab
    >>> waveforms = data_loaders.load_builtin("waveforms")
    >>> analysis = picard_lab.run_ica(waveforms, recommended=True)
    >>> len(analysis.components)
    3
    """
    roles = {"roles": role} if role else {}
    config = Config.of({"recommended": recommended, "edition": edition, **roles, **options})
    if folder := None if out is None else OutputFolder(Path(out), (), overwrite):
        folder.check()
    with progress() as watch:
        opened = Source.open(source, config.kind, config.options)
        patterns = None if exports is None else as_tuple(exports)
        plan_exports(opened.dataset, config, folder, patterns)
        state = run_workflow(opened.dataset, config, watch)
    analysis = Analysis(state, opened)
    for sentence in warnings_of(state):
        warnings.warn(sentence, UserWarning, stacklevel=2)
    if out is not None:
        analysis.export(out, exports, overwrite)
    return analysis
