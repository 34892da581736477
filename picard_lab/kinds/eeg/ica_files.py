"""Reading the ICA in MNE's `-ica.fif`, or in an EEGLAB dataset."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from data_loaders import DataError
from data_loaders.eeg.channels import site
from data_loaders.eeg.dataset import EegDataset
from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.quiet import quiet
from data_loaders.files.names import ending
from data_loaders.files.packages import require
from data_loaders.roles import Role
from data_loaders.wording import listed
from picard_core.arrays import Array
from picard_errors import UserError
from picard_lab.kinds.eeg.mne_ica import MNE_KEYS
from picard_lab.kinds.eeg.units import PER_VOLT, unit_of
from picard_lab.kinds.eeg.writing.plain_names import plain_names
from picard_lab.model.decomposition import Decomposition
from picard_lab.model.imported import Imported

_SET_FIELDS = ("icaweights", "icasphere", "icawinv", "icachansind", "chanlocs", "reject", "nbchan")


@dataclass(frozen=True, eq=False)
class _Stored:
    """In SI units."""

    method: str
    names: list[str]
    matrices: Decomposition
    excluded: list[int]
    labels: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@quiet()
def read_ica(path: Path, dataset: EegDataset, options: Mapping[str, Any]) -> Imported[EegProblem]:
    stored = _read(path, dataset)
    put_back = options.get("add_reference")
    names = _own_names(path, stored.names, dataset, put_back)
    recorded = [name for name in names if name in dataset.recording.names]
    options, notes = {**options, "channels": recorded}, list(stored.notes)
    if "reference" not in options and _lacks_average_reference(stored, names, dataset):
        options["reference"] = "average"
        notes.append(
            "Its maps sum to zero over the electrodes, so it was fitted on the average reference. "
            "The recording was given that too."
        )
    roles = {each.name: each.role for each in dataset.roles(**options) if each.part == "channel"}
    # The ICA needs its channels, and no others, whatever their values or the user's roles say.
    overruled = {
        name: str(Role.signal if name in names else Role.not_used)
        for name, role in roles.items()
        if (role is Role.signal) != (name in names)
    }
    if overruled:
        options["roles"] = {**(options.get("roles") or {}), **overruled}
    on = partial(_on, stored.matrices, names)
    n_components = len(stored.matrices.unmixing)
    excluded = tuple(sorted({index for index in stored.excluded if 0 <= index < n_components}))
    return Imported(stored.method, options, on, excluded, stored.labels, notes)


def _read(path: Path, dataset: EegDataset) -> _Stored:
    is_set = ending(path) == ".set"
    if not is_set and ending(path) not in (".fif", ".fif.gz"):
        raise DataError(f"{path.name} is no ICA file. Use MNE's -ica.fif, or EEGLAB's .set.")
    try:
        stored = _from_eeglab(path, dataset) if is_set else _from_mne(path)
    except DataError:
        raise
    except Exception as error:  # libraries raise every type there is for a damaged file
        how = "pop_saveset after pop_runica" if is_set else "ica.save('name-ica.fif')"
        raise DataError(
            f"{path.name} holds no ICA that can be read. It may be something else, or damaged: "
            f"save it again, with {how}."
        ) from error
    if not all(np.isfinite(part).all() for part in vars(stored.matrices).values()):
        raise DataError(f"The ICA in {path.name} has NaN or infinite weights. Fit it again.")
    return stored


def _from_mne(path: Path) -> _Stored:
    ica = mne.preprocessing.read_ica(path)
    axes, identity = ica.pca_components_[: ica.n_components_], np.eye(len(ica.ch_names))
    if ica.pre_whitener_.shape[1] == 1:
        there, back = identity / ica.pre_whitener_, identity * ica.pre_whitener_
    else:  # by a noise covariance
        there, back = ica.pre_whitener_, np.linalg.pinv(ica.pre_whitener_, rcond=1e-14)
    mean = np.zeros(len(identity)) if ica.pca_mean_ is None else back @ ica.pca_mean_
    projected, notes = ica._do_proj(identity), []
    if not np.array_equal(projected, identity):
        notes.append(
            "It was fitted with active projectors. Its sources take them into account, but the "
            "cleaned recording has them applied only if the file had."
        )
    if ica.n_pca_components is not None or len(ica.pca_components_) < len(identity):
        notes.append("Dimensions beyond its components are kept, where MNE would drop some.")
    unmixing = ica.unmixing_matrix_ @ axes @ there @ projected
    matrices = Decomposition(unmixing, back @ axes.T @ ica.mixing_matrix_, mean)
    words = {key: label for label, key in MNE_KEYS.items()}
    labels = {
        int(index): words[key]
        for key, indices in ica.labels_.items()
        for index in (indices if key in words else ())
        if 0 <= index < len(unmixing)
    }
    method = str(ica.method)
    if method in ("infomax", "picard") and ica.fit_params.get("extended"):
        method = f"{'orthogonal' if ica.fit_params.get('ortho') else 'extended'} {method}"
    return _Stored(method, list(ica.ch_names), matrices, list(map(int, ica.exclude)), labels, notes)


def _from_eeglab(path: Path, dataset: EegDataset) -> _Stored:
    """MNE's reader needs positions, and drops EEGLAB's marks."""
    require("pymatreader", f"{path.name} is in the EEGLAB format. Its reader")
    from data_loaders.eeg.formats.eeglab import fields_of, rows_of

    fields = fields_of(path, _SET_FIELDS)
    if not np.size(fields.get("icaweights", ())):
        raise DataError(f"{path.name} holds no ICA weights. Run ICA in EEGLAB, and save it again.")
    unmixing = np.atleast_2d(fields["icaweights"]) @ np.atleast_2d(fields["icasphere"])
    unmixing = np.real_if_close(unmixing).astype(np.float64, casting="same_kind")
    mixing = np.linalg.pinv(unmixing)
    if np.size(fields.get("icawinv", ())):  # after a removal, this is not the pseudo-inverse
        mixing = np.reshape(fields["icawinv"], mixing.shape).astype(np.float64)
    channels = rows_of(fields.get("chanlocs"), "labels")
    if not channels and int(fields["nbchan"]) == len(dataset.recording.names):
        channels = [{"labels": name} for name in dataset.recording.names]
    used = np.ravel(fields.get("icachansind", ())).astype(int) - 1
    chosen = [channels[row] for row in (used if len(used) else range(len(mixing)))]
    if len(chosen) != len(mixing):
        raise UserError("icachansind and icasphere differ in size")
    units = dict(map(unit_of, ("mag", "grad")))
    per_si = np.array([units.get(str(each.get("unit")), PER_VOLT["µV"]) for each in chosen])
    marks = fields.get("reject")
    flags = np.ravel(marks.get("gcompreject", ())) if isinstance(marks, dict) else ()
    return _Stored(
        "EEGLAB",
        [str(each["labels"]) for each in chosen],
        Decomposition(unmixing * per_si, mixing / per_si[:, None], np.zeros(len(mixing))),
        np.flatnonzero(flags).tolist(),
        notes=["EEGLAB counts from 1, so its component 1 is IC 0 here."],
    )


def _own_names(
    path: Path, theirs: list[str], dataset: EegDataset, put_back: str | None
) -> list[str]:
    """By name, or else by site: a script may have made "Fc5." into "FC5"."""
    ours = dataset.recording.names + ([put_back] if put_back else [])
    exact = {plain: name for name, plain in plain_names(ours, banned=":").items()}
    exact |= {name: name for name in ours}
    sites = [site(name) for name in ours]
    by_site = {each: name for each, name in zip(sites, ours, strict=True) if sites.count(each) == 1}
    found = [exact.get(name) or by_site.get(site(name), "") for name in theirs]
    if missing := [
        name for name, own in zip(theirs, found, strict=True) if found.count(own) > 1 or not own
    ]:
        raise DataError(
            f"The ICA in {path.name} needs {len(theirs)} channels, and {dataset.name} lacks "
            f"{len(missing)} of them: {listed(missing)}. Open the recording that it was fitted on."
        )
    return found


def _lacks_average_reference(stored: _Stored, names: list[str], dataset: EegDataset) -> bool:
    recording = dataset.recording
    electrodes = {recording.names[row]: row for row in recording.rows_of(["eeg"])}
    among = [at for at, name in enumerate(names) if name in electrodes]
    if len(among) < 3:
        return False
    step = 1 + recording.n_samples // 5000
    samples = np.nan_to_num(recording.data[:, ::step][[electrodes[names[at]] for at in among]])
    samples = samples - samples.mean(axis=1, keepdims=True)
    return _sums_to_zero(stored.matrices.mixing[among]) and not _sums_to_zero(samples)


def _sums_to_zero(columns: Array) -> bool:
    return bool(np.median(np.abs(columns.sum(axis=0)) - 1e-3 * np.abs(columns).sum(axis=0)) < 0)


def _on(stored: Decomposition, names: list[str], problem: EegProblem) -> Decomposition:
    if extra := [name for name in problem.signal_names if name not in names]:
        raise UserError(
            f"This preparation adds {listed(extra)}, which the ICA does not know. Prepare the "
            "recording as it was for that fit."
        )
    order, scale = [names.index(name) for name in problem.signal_names], problem.scale
    return Decomposition(
        stored.unmixing[:, order] * scale,
        stored.mixing[order] / scale[:, None],
        stored.mean[order] / scale,
    )
