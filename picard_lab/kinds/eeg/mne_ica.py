"""Our results as `mne.preprocessing.ICA` objects."""

import warnings
from dataclasses import replace
from typing import Any

import mne
import numpy as np

import picard_core
import signal_rank
from data_loaders.arrays.boundaries import Boundaries, find_boundaries
from data_loaders.eeg.channels import SENSOR_TYPES
from data_loaders.eeg.problem import EegProblem, type_scales
from data_loaders.eeg.quiet import quiet
from data_loaders.eeg.recording import joins_of, shifted
from picard_core import Result, Status
from picard_core.arrays import Array
from picard_errors import UserError
from picard_lab.model.analysis import AnalysisState

# In the order of ICLabel's outputs, each with its key in MNE's `ICA.labels_`.
MNE_KEYS = {
    "brain": "brain",
    "muscle artifact": "muscle",
    "eye blink": "eog",
    "heart beat": "ecg",
    "line noise": "line_noise",
    "channel noise": "ch_noise",
    "other": "other",
}
# MNE's names for the solvers that it knows. Any other keeps its own name.
_METHODS = {
    "picard": ("picard", {"ortho": False, "extended": False}),
    "picard-extended": ("picard", {"ortho": False, "extended": True}),
    "picard-o": ("picard", {"ortho": True, "extended": True}),
    "infomax": ("infomax", {"extended": False}),
}


def fit_mne_ica(
    inst: Any,
    solver: str = "picard",
    n_components: int | None = None,
    *,
    picks: Any = None,
    reject_by_annotation: bool = True,
    **options: Any,
) -> mne.preprocessing.ICA:
    """Fit ICA to an MNE recording, as `mne.preprocessing.ICA(...).fit(inst)` would.

    Parameters
    ----------
    inst : mne.io.Raw or mne.Epochs
        It is never changed, and it is not filtered here: high-pass it first, at about 1 Hz.
    solver : str
        As in `picard_core.fit`.
    n_components : int or None
        None keeps the data's rank, whatever references, projectors or Maxwell filtering left.
    picks : str, list or None
        Channel types, names or indices, as in MNE. None takes all good EEG and MEG sensors.
        A bad channel is fitted only if it is given by name or index.
    reject_by_annotation : bool
        Leave out the spans of a Raw whose annotation starts with "bad".
    **options
        For `picard_core.fit`: `tol`, `max_iter`, `seed` and the solver's own settings.

    Returns
    -------
    mne.preprocessing.ICA
        Fitted. A RuntimeWarning says if the solver did not converge, and a UserWarning gives each
        of the result's notes.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> from picard_lab import fit_mne_ica
    >>> rng = np.random.default_rng(0)
    >>> volts = 1e-5 * rng.standard_normal((4, 4)) @ rng.laplace(size=(4, 5000))
    >>> info = mne.create_info(["Fz", "Cz", "Pz", "Oz"], 250, "eeg")
    >>> raw = mne.io.RawArray(volts, info, verbose=False)
    >>> ica = fit_mne_ica(raw)
    >>> print(ica.n_components_)
    4
    >>> cleaned = ica.apply(raw.copy(), exclude=[0], verbose=False)
    """
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        raise UserError(
            f"inst is a {type(inst).__name__}. Pass MNE's Raw or Epochs, or give an array to "
            "picard_core.fit."
        )
    is_raw = isinstance(inst, mne.io.BaseRaw)
    with quiet():
        sensors = [kind for kind in SENSOR_TYPES if kind in inst]
        if picks is None and not sensors:
            raise UserError("inst has no EEG or MEG channels. Name those to fit in `picks`.")
        part = inst.copy().load_data().pick(sensors if picks is None else picks, exclude="bads")
        if "meg" in np.atleast_1d(np.array(picks, dtype=object)).tolist():  # no reference sensors
            part.pick([at for at, kind in enumerate(part.get_channel_types()) if kind != "ref_meg"])
        if is_raw:
            matrix = part.get_data(reject_by_annotation="omit" if reject_by_annotation else None)
        else:
            matrix = np.hstack(part.get_data())
        options = {"boundaries": _boundaries(part, reject_by_annotation)} | options
    if matrix.shape[1] < 2 or not np.isfinite(matrix).all():
        raise UserError(
            "inst has NaN values, or no samples outside its bad spans. Annotate only the gaps as "
            "bad, or leave out their channels."
        )
    scale = type_scales(matrix, part.get_channel_types())
    matrix /= scale[:, None]
    spectrum = signal_rank.spectrum(matrix)
    result = _fit(matrix, spectrum, solver, n_components, options)
    if result.status != Status.converged:
        warnings.warn(
            f"{solver} ended as {result.status} after {result.n_iter} iterations, at a gradient "
            f"norm of {result.trace.gradient_norm[-1]:.1e}. Raise max_iter or tol, or use fewer "
            "components.",
            RuntimeWarning,
            stacklevel=2,
        )
    for note in result.notes:
        warnings.warn(note, UserWarning, stacklevel=2)
    ica = from_mixing(result.mixing, spectrum, part.info, scale)
    return _described(ica, result, solver, is_raw, matrix.shape[1])


def _boundaries(inst: Any, reject_by_annotation: bool) -> Boundaries:
    """Of the samples that MNE gives, which decides itself where a bad span begins and ends."""
    length = len(inst.times)
    if isinstance(inst, mne.BaseEpochs):
        return tuple(range(length, len(inst) * length, length))
    probe = inst.get_data([0], reject_by_annotation="NaN" if reject_by_annotation else None)
    joins = joins_of(shifted(inst.annotations, -inst.first_time), inst.info["sfreq"], length)
    return find_boundaries(np.flatnonzero(~np.isnan(probe[0])), joins)


def _fit(
    matrix: Array,
    spectrum: signal_rank.Spectrum,
    solver: str,
    n_components: int | None,
    options: dict[str, Any],
) -> Result:
    """Short Maxwell-filtered data can have fewer samples than channels, yet enough for ICA."""
    if not spectrum.rank + 1 < matrix.shape[1] <= len(matrix):
        return picard_core.fit(matrix, solver, n_components, **options)
    axes = np.linalg.svd(spectrum.loadings, full_matrices=False)[0][:, : spectrum.rank]
    result = picard_core.fit(axes.T @ matrix, solver, n_components, **options)
    return replace(
        result, unmixing=result.unmixing @ axes.T, mixing=axes @ result.mixing, mean=spectrum.mean
    )


def as_mne_ica(analysis: AnalysisState[EegProblem]) -> mne.preprocessing.ICA:
    """With the user's exclusions. Its sources are ours, and `apply` gives our cleaned data."""
    problem, result = analysis.problem, analysis.result
    ica = from_mixing(result.mixing, problem.spectrum, problem.info, problem.scale)
    ica.pca_mean_ = analysis.removal_mean * problem.scale / ica.pre_whitener_[:, 0]
    ica.exclude = [int(index) for index in analysis.excluded]
    for index, label in sorted(analysis.labels.items()):
        ica.labels_.setdefault(MNE_KEYS.get(label, "other"), []).append(int(index))
    is_raw = problem.filtered.trials is None
    return _described(ica, analysis.iterated, analysis.solver, is_raw, problem.matrix.shape[1])


@quiet()
def from_mixing(
    mixing: Array, spectrum: signal_rank.Spectrum, info: mne.Info, scale: Array
) -> mne.preprocessing.ICA:
    """`mixing` and `spectrum` describe the channels of `info`, each divided by its `scale`.

    MNE keeps an orthonormal basis of all channels, and a square unmixing matrix on its first axes.
    The other axes carry whatever ICA did not see through `apply` unchanged.
    """
    n_components, loadings = mixing.shape[1], spectrum.loadings
    size = np.sqrt(np.mean(spectrum.scale**2))  # MNE works at unit variance
    basis = np.linalg.qr(mixing, mode="complete")[0]
    parts = np.split(basis, [n_components], axis=1)
    axes = np.vstack([np.linalg.svd(part.T @ loadings)[0].T @ part.T for part in parts])
    ica = mne.preprocessing.ICA(n_components if n_components > 1 else None)
    ica.info = info.copy()
    with ica.info._unlock():
        # Active projectors are in the data already. Applied again to other channels, or after
        # another reference, they would change them.
        ica.info.update(projs=[], comps=[])
    ica.ch_names = list(info.ch_names)
    ica.n_components_ = n_components
    ica.pre_whitener_ = size * scale[:, None]
    ica.pca_mean_ = spectrum.mean / size
    ica.pca_components_ = axes
    ica.pca_explained_variance_ = np.sum((axes @ loadings / size) ** 2, axis=1)
    ica.mixing_matrix_ = axes[:n_components] @ mixing / size
    ica.unmixing_matrix_ = np.linalg.inv(ica.mixing_matrix_)
    ica.current_fit, ica.reject_ = "raw", None
    ica._update_ica_names()
    return ica


def _described(
    ica: mne.preprocessing.ICA, result: Result | None, solver: str, is_raw: bool, n_samples: int
) -> mne.preprocessing.ICA:
    method, parameters = _METHODS.get(solver, (solver, {}))
    ica.method, ica.fit_params = method, dict(parameters)
    ica.current_fit = "raw" if is_raw else "epochs"
    ica.n_iter_, ica.n_samples_ = result.n_iter if result else 0, n_samples
    return ica
