"""Which channels and samples go into the fit. Each choice adds its sentence to `notes`."""

from collections.abc import Sequence

import numpy as np

from data_loaders.dataset import DataError
from data_loaders.eeg.channels import SENSOR_TYPES, site, type_by_name
from data_loaders.eeg.options import EegOptions
from data_loaders.eeg.recording import Mask, Recording, spans
from data_loaders.gaps import GAPPY_SHARE
from data_loaders.wording import listed

_MASTOIDS = (("m1", "m2"), ("a1", "a2"), ("tp9", "tp10"))


def chosen_rows(recording: Recording, options: EegOptions, notes: list[str]) -> list[int]:
    names, types = recording.names, recording.types
    wanted = options.channel_types or (types if options.channels else SENSOR_TYPES)
    rows = recording.rows_of(wanted)
    if options.channels:
        rows = [row for row in rows if names[row] in options.channels]
        notes.append(f"Using only the channels chosen: {listed([names[row] for row in rows])}.")
    elif others := [f"{n} ({t})" for n, t in zip(names, types, strict=True) if t not in wanted]:
        notes.append(f"Left out by type: {listed(others)}.")
    marked = set(options.bad_channels or ()) | (
        set(recording.info["bads"]) - set(options.channels or ())
    )
    bad = [row for row in rows if names[row] in marked]
    return _without(rows, bad, "marked as bad", recording, notes)


def usable_rows(recording: Recording, rows: list[int], notes: list[str]) -> list[int]:
    """Without the channels that are full of gaps, or flat."""
    gaps = np.array([np.mean(~np.isfinite(recording.data[row])) for row in rows])
    sparse = [
        row
        for row, share in zip(rows, gaps, strict=True)
        if share == 1 or share > gaps.min() + GAPPY_SHARE
    ]
    reason = f"having gaps (NaN) in over {GAPPY_SHARE:.0%} of the samples"
    rows = _without(rows, sparse, reason, recording, notes)
    flat = [row for row in rows if _is_flat(recording, row)]
    return _without(rows, flat, "flat", recording, notes)


def _is_flat(recording: Recording, row: int) -> bool:
    for piece in recording.pieces():
        signal = recording.data[row, piece]
        signal = signal[np.isfinite(signal)]
        if len(signal) and np.ptp(signal) > 1e-12 * np.abs(signal[0]):
            return False
    return True


def _without(
    rows: list[int], dropped: list[int], reason: str, recording: Recording, notes: list[str]
) -> list[int]:
    if dropped:
        notes.append(f"Left out as {reason}: {listed([recording.names[row] for row in dropped])}.")
    return [row for row in rows if row not in dropped]


def affordable_rows(
    recording: Recording, rows: list[int], n_samples: int, notes: list[str]
) -> list[int]:
    """ICA needs more samples than channels. Magnetometers see much that gradiometers do."""
    types = recording.types
    for kind in ("mag", "grad"):
        rest = [row for row in rows if types[row] != kind]
        if n_samples <= len(rows) and 0 < len(rest) < len(rows):
            notes.append(
                f"Left out the {len(rows) - len(rest)} {kind} channels, because {n_samples:,} "
                f"samples are too few for {len(rows)} channels."
            )
            rows = rest
    return rows


def mastoid_rows(recording: Recording) -> list[int]:
    rows = {site(recording.names[row]): row for row in recording.rows_of(["eeg"])}
    pairs = [[rows[a], rows[b]] for a, b in _MASTOIDS if a in rows and b in rows]
    return pairs[0] if pairs else []


def rows_watching(recording: Recording, kind: str) -> list[int]:
    """The "eog" or "ecg" channels, by type or by name."""
    return [
        row
        for row, (name, own) in enumerate(zip(recording.names, recording.types, strict=True))
        if kind in (own, type_by_name(name))
    ]


def kept_samples(
    name: str, recording: Recording, rows: Sequence[int], skip_bad: bool, notes: list[str]
) -> Mask:
    gaps, with_gaps = np.zeros(recording.n_samples, dtype=bool), []
    for row in rows:
        if (own := ~np.isfinite(recording.data[row])).any():
            gaps |= own
            with_gaps.append(recording.names[row])
    if with_gaps:
        where = listed([f"{start / recording.rate:.6g} s" for start, _ in spans(gaps)], 4)
        notes.append(
            f"Left out {gaps.sum():,} samples with gaps (NaN) in {listed(with_gaps, 4)}, "
            f"at {where}."
        )
    bad = recording.annotated_bad() & skip_bad
    if bad.any():
        notes.append(
            f"Left out {bad.sum():,} samples ({bad.sum() / recording.rate:.4g} s) annotated as bad."
        )
    if (gaps | bad).all():
        raise DataError(
            f"Every sample of {name} is in a gap or annotated as bad. Leave out the channels with "
            "gaps, or keep the bad spans (skip_bad_spans=False)."
        )
    return ~(gaps | bad)
