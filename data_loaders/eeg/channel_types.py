"""What each channel measures: by its values, the file's types, and last of all its name.

Most formats call every channel EEG, so that type proves nothing, and the others are believed.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from data_loaders.dataset import Array
from data_loaders.eeg import montages, pairs, references, scalp, values
from data_loaders.eeg.channels import SENSOR_TYPES, site, type_by_name
from data_loaders.eeg.recording import Recording
from data_loaders.roles import Reason, Role

_MAY_HOLD_CODES = ("eeg", "seeg", "ecog", "dbs", "misc", "bio")
_HOUSEKEEPING = ("ref_meg", "chpi", "ias", "syst", "exci")
_CONTACT = re.compile(r"(.*?)\d+")
_NO_BRAIN_SITE = re.compile(r"e[ck]g|emg|aux|misc|resp|acc|gyr", re.IGNORECASE)
_LEAST_CONTACTS = 3
_MOST_PEERS = 32
_UNLIKE = 4  # times beyond the range of most electrodes


@dataclass(frozen=True)
class ChannelType:
    type: str  # MNE's
    role: Role
    evidence: str
    in_doubt: bool = False
    reason: Reason | None = None


def infer_channel_types(recording: Recording) -> list[ChannelType]:
    names, types = recording.names, recording.types
    found = [_by_itself(*channel) for channel in zip(names, types, recording.data, strict=True)]
    sensors = [row for row, each in enumerate(found) if each and each.role is Role.signal]
    if None in found:
        peers = _Peers.of(recording, [row for row in sensors if not type_by_name(names[row])])
        found = [each or _among(peers, recording, row) for row, each in enumerate(found)]
    settled = [each for each in found if each]
    if sum(each.role is Role.signal for each in settled) >= 2:
        rows = [r for r, e in enumerate(settled) if (e.type, e.role) == ("eeg", Role.signal)]
        others = _off_the_scalp(recording, rows) | _pairs(recording, rows)
        return [others.get(row, each) for row, each in enumerate(settled)]
    return [_without_sensors(each) for each in settled]


def _by_itself(name: str, kind: str, row: Array) -> ChannelType | None:
    """None if only its name speaks against it. Eye electrodes stay: they help the fit."""
    if kind == "stim":
        return ChannelType(kind, Role.marker, "the file types it as a trigger")
    named = type_by_name(name)
    if kind in _MAY_HOLD_CODES:
        if count := values.n_levels(row, expected=named == "stim"):
            return ChannelType("stim", Role.marker, f"steps between {count} levels")
        if values.counts_time(row):
            return ChannelType("misc", Role.time, "rises in even steps")
    if kind not in SENSOR_TYPES:
        return ChannelType(kind, Role.auxiliary, f"the file's type or unit makes it {kind}")
    if kind != "eeg" or named in (None, "eog"):
        return ChannelType(kind, Role.signal, f"a continuous {kind} channel")
    return None


@dataclass(frozen=True)
class _Peers:
    """The channels that nothing speaks against."""

    measures: Array  # (electrodes, 2): size and pace
    on_scalp: bool
    stems: Counter[str]  # of all numbered names

    @classmethod
    def of(cls, recording: Recording, rows: Sequence[int]) -> "_Peers":
        names, types = recording.names, recording.types
        electrodes = [row for row in rows if types[row] not in ("mag", "grad")]
        measures = [values.size_and_pace(recording.data[row]) for row in electrodes]
        placed = montages.has_position(recording.info)
        outside = [
            types[row] in ("mag", "grad")
            or (types[row] == "eeg" and (placed[row] or names[row].upper().startswith("EEG")))
            for row in rows
        ]
        on_scalp = 2 * sum(outside) > len(rows) or montages.implied([names[row] for row in rows])
        varying = np.array([each for each in measures if each[0]]).reshape(-1, 2)
        return cls(varying, bool(on_scalp), Counter(map(_stem, names)))

    def difference(self, row: Array) -> str | None:
        if not len(self.measures):
            return None
        size, pace = own = np.array(values.size_and_pace(row))
        low, high = np.quantile(self.measures, [0.1, 0.9], axis=0)
        above, below = own > _UNLIKE * high, own < low / _UNLIKE
        ratio = size / np.median(self.measures[:, 0])
        if above[0] or below[0]:
            times = f"{max(ratio, 1 / ratio):,.0f} times"
            return f"{times} {'larger' if above[0] else 'smaller'} than the electrodes"
        if above[1] or below[1]:
            return f"much {'faster' if pace > high[1] else 'slower'} than the electrodes"
        return None


def _stem(name: str) -> str:
    match = _CONTACT.fullmatch(site(name))
    return match[1] if match else ""


def _among(peers: _Peers, recording: Recording, row: int) -> ChannelType:
    """A channel that the file calls EEG, and whose name suggests something else."""
    name, signal = recording.names[row], recording.data[row]
    named = type_by_name(name) or "misc"
    kind = "misc" if named == "stim" else named
    if not values.size_and_pace(signal)[0]:
        role = Role.marker if named == "stim" else Role.auxiliary
        return ChannelType(named, role, "flat, and not named as an electrode")
    if not len(peers.measures) and not peers.on_scalp:
        return ChannelType(kind, Role.signal, "continuous, in a recording of such channels")
    if named == "ecg" and (beats := values.beats_a_minute(signal, recording.rate)):
        return ChannelType(kind, Role.auxiliary, f"beats {beats:.0f} times a minute")
    if difference := peers.difference(signal):
        return ChannelType(kind, Role.auxiliary, difference)
    in_series = bool(stem := _stem(name)) and peers.stems[stem] >= _LEAST_CONTACTS
    if in_series and not (peers.on_scalp and _NO_BRAIN_SITE.search(name)):
        return ChannelType(
            "eeg", Role.signal, "one of a row of contacts, with values like the others'"
        )
    if peers.on_scalp and named != "stim":
        evidence = "no scalp electrode, as the others are, but its values are like theirs"
        return ChannelType(kind, Role.auxiliary, evidence, in_doubt=True)
    return ChannelType(
        "eeg", Role.signal, "continuous like the others, despite its name", in_doubt=True
    )


def _pairs(recording: Recording, rows: list[int]) -> dict[int, ChannelType]:
    """One that was measured adds to the fit. One that was derived adds only rounding."""
    names = recording.names
    measured = ChannelType("eeg", Role.signal, "a pair of electrodes", reason=Reason.pair)
    found = dict.fromkeys(pairs.labelled_pairs(names, rows), measured)
    for row, (first, second) in pairs.derived_pairs(recording, rows).items():
        evidence = f"the difference of {names[first]} and {names[second]}"
        found[row] = ChannelType("eeg", Role.auxiliary, evidence, reason=Reason.pair)
    return found


def _off_the_scalp(recording: Recording, rows: list[int]) -> dict[int, ChannelType]:
    """Of the channels that have neither a site's name nor a position, by their values."""
    names, rate, known = recording.names, recording.rate, scalp.known_rows(recording, rows)
    eyes = scalp.eye_leads(recording, rows)
    unknown = [row for row in rows if row not in (*known, *eyes) and not pairs.ends(names[row])]
    if not unknown or len(rows) < scalp.FEWEST_ELECTRODES:
        return {}
    is_cap = scalp.is_cap(known, rows)
    peers = known if is_cap else rows
    peers = peers[:: 1 + len(peers) // _MOST_PEERS]
    signals, electrodes = np.split(scalp.excerpt(recording, [*unknown, *peers]), [len(unknown)])
    found = {}
    measures = _Peers.of(recording, peers) if is_cap else None
    for row, signal in zip(unknown, signals, strict=True):
        if measures is None or references.is_usual(names[row]):
            continue
        if scalp.is_supply(signal, electrodes):
            found[row] = "misc", "rests at a voltage that no electrode has"
        elif scalp.is_unrelated(signal, electrodes) and (
            difference := measures.difference(recording.data[row])
        ):
            found[row] = "misc", f"{difference}, and unrelated to them"
    for index, breaths in scalp.belts(signals, electrodes, rate).items():
        found[unknown[index]] = "misc", f"rises and falls {breaths:.0f} times a minute"
    for index, beats in scalp.chest_leads(signals, electrodes, rate).items():
        found[unknown[index]] = "ecg", f"beats {beats:.0f} times a minute"
    return {row: ChannelType(kind, Role.auxiliary, why) for row, (kind, why) in found.items()}


def _without_sensors(channel_type: ChannelType) -> ChannelType:
    """With no EEG or MEG to fit, what was recorded is what the user came for."""
    if channel_type.role is not Role.auxiliary or channel_type.type in _HOUSEKEEPING:
        return channel_type
    return ChannelType(
        channel_type.type, Role.signal, "continuous, in a recording of such channels"
    )
