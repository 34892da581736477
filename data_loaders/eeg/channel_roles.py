"""Each channel's role under the options, and the recording as those roles make it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from data_loaders.arrays.gaps import GAPPY_SHARE
from data_loaders.eeg import references, scalp, selection, values
from data_loaders.eeg.channel_types import ChannelType
from data_loaders.eeg.channels import SENSOR_TYPES, type_by_name
from data_loaders.eeg.options import EegOptions
from data_loaders.eeg.pairs import ends
from data_loaders.eeg.recording import Recording
from data_loaders.roles import Assignment, Reason, Role
from data_loaders.wording import listed

_LEFT_OUT = {
    Reason.marked_bad: "marked as bad",
    Reason.gappy: f"having gaps (NaN) in over {GAPPY_SHARE:.0%} of the samples",
    Reason.flat: "flat",
    Reason.new_reference: "the reference",
    Reason.too_many: "too many for so few samples",
}
_ALL_ZERO = "all zero, as the recording's own reference is"
_ALLOWED = (Role.signal, Role.marker, Role.auxiliary, Role.time, Role.not_used)


def guesses(
    recording: Recording,
    inferred: Sequence[ChannelType],
    health: selection.Health,
    options: EegOptions,
) -> list[Assignment]:
    names = recording.names
    found = [_as_chosen(name, each, options) for name, each in zip(names, inferred, strict=True)]

    def fitted() -> list[int]:
        return [row for row, each in enumerate(found) if each.role is Role.signal]

    def leave_out(rows: Sequence[int], why: Reason) -> None:
        for row in rows:
            found[row] = ChannelType(found[row].type, Role.not_used, _LEFT_OUT[why], reason=why)

    if options.reference and not options.channels:
        for pair in [row for row in fitted() if found[row].reason is Reason.pair]:
            found[pair] = replace(found[pair], role=Role.auxiliary)
    if options.skip_eye_leads and not options.channels:
        for lead in scalp.eye_leads(recording, [r for r in fitted() if found[r].type == "eeg"]):
            found[lead] = ChannelType("eog", Role.auxiliary, "an eye lead, off the scalp")
    bad = {*recording.info["bads"]} - {*(options.channels or ())} | {*(options.bad_channels or ())}
    leave_out([row for row in fitted() if names[row] in bad], Reason.marked_bad)
    leave_out(health.gappy(fitted()), Reason.gappy)
    if options.reference in names:
        zero = recording.data[names.index(options.reference)]
        same = [row for row in fitted() if np.array_equal(recording.data[row], zero, True)]
        leave_out(same, Reason.new_reference)
    electrodes = [row for row in fitted() if found[row].type == "eeg"]
    leave_out([row for row in fitted() if health.flat[row]], Reason.flat)
    if options.reference and (old := _find_reference(recording, electrodes, health)) is not None:
        in_doubt = not references.is_usual(names[old])
        found[old] = ChannelType("eeg", Role.signal, _ALL_ZERO, in_doubt, Reason.original_reference)
    if not (options.channels or options.channel_types):
        leave_out(selection.unaffordable_rows(recording, fitted(), options), Reason.too_many)
    return [
        Assignment(
            name,
            "channel",
            each.role,
            each.evidence,
            _ALLOWED,
            tuple(f"{value:.4g}" for value in signal[:5]),
            each.in_doubt,
            each.reason,
        )
        for name, each, signal in zip(names, found, recording.data, strict=True)
    ]


def is_faulty(channel: Assignment) -> bool:
    return channel.reason in (Reason.marked_bad, Reason.flat, Reason.gappy)


def _as_chosen(name: str, channel_type: ChannelType, options: EegOptions) -> ChannelType:
    if not (options.channels or options.channel_types):
        return channel_type
    of_type = not options.channel_types or channel_type.type in options.channel_types
    if of_type and (not options.channels or name in options.channels):
        is_pair = channel_type.reason is Reason.pair and not options.channels
        if channel_type.role is Role.signal or is_pair:
            return replace(channel_type, in_doubt=False)
        return ChannelType(channel_type.type, Role.signal, "among those chosen")
    if channel_type.role is Role.signal:
        evidence = "not among those chosen"
        return ChannelType(channel_type.type, Role.not_used, evidence, reason=Reason.not_selected)
    return replace(channel_type, in_doubt=False)


def _find_reference(
    recording: Recording, electrodes: list[int], health: selection.Health
) -> int | None:
    """The electrode that the others were measured against: a new reference gives it a signal."""
    flat = [row for row in electrodes if health.flat[row]]
    if not flat or len(flat) == len(electrodes):
        return None
    sizes = [values.size_and_pace(recording.data[row])[0] for row in electrodes if row not in flat]
    zero = [row for row in flat if np.nanmax(np.abs(recording.data[row])) < np.median(sizes) / 10]
    if len(zero) > 1:
        zero = [row for row in zero if references.is_usual(recording.names[row])]
    return zero[0] if len(zero) == 1 else None


def set_channel_types(
    recording: Recording,
    inferred: Sequence[ChannelType],
    guessed: Sequence[Assignment],
    roles: Sequence[Assignment],
) -> Recording:
    """With the types that the roles imply, and markers as the codes that they were."""
    types = [
        channel_type.type if final.role is guess.role else _overruled_type(own, channel_type, final)
        for own, channel_type, guess, final in zip(
            recording.types, inferred, guessed, roles, strict=True
        )
    ]
    return with_types(recording, types)


def with_types(recording: Recording, types: Sequence[str]) -> Recording:
    """A new trigger channel becomes whole numbers with no unit, where that is what it was."""
    names, data, units = recording.names, recording.data, dict(recording.units)
    if not (changed := [row for row, own in enumerate(recording.types) if types[row] != own]):
        return recording
    info = recording.info_with(projs=[])  # MNE refuses to retype a channel that a projector covers
    info.set_channel_types({names[row]: types[row] for row in changed}, on_unit_change="ignore")
    with info._unlock():
        info["projs"] = recording.info.copy()["projs"]
    for row in changed:
        if types[row] == "stim" and (codes := values.as_codes(data[row])) is not None:
            data = data.copy() if data is recording.data else data
            data[row] = codes
            units.pop(names[row], None)
    return replace(recording, info=info, data=data, units=units)


def _overruled_type(own: str, channel_type: ChannelType, final: Assignment) -> str:
    if final.role is Role.marker:
        return "stim"
    if final.role is Role.signal:
        return "misc" if own == "stim" else own
    named = type_by_name(final.name) if own == "eeg" else None
    if final.role is Role.not_used:
        return channel_type.type if named in (None, "eog", "stim") else str(named)
    if own not in (*SENSOR_TYPES, "stim"):
        return own
    return "misc" if named in (None, "stim") else str(named)


def describe_roles(
    roles: Sequence[Assignment], types: Sequence[str], options: EegOptions
) -> list[str]:
    """The notes on which channels are fitted."""

    def named(reason: Reason) -> list[str]:
        return [each.name for each in roles if each.reason is reason]

    notes = []
    others = [
        f"{each.name} ({kind})"
        for each, kind in zip(roles, types, strict=True)
        if each.role not in (Role.signal, Role.not_used) or each.reason is Reason.not_selected
        if each.reason is not Reason.pair
    ]
    if options.channels:
        fitted = [each.name for each in roles if each.role is Role.signal]
        notes.append(f"Using only the channels chosen: {listed(fitted)}.")
    elif others:
        notes.append(f"Left out by type: {listed(others)}.")
    if names := [e.name for e in roles if e.reason is Reason.pair and e.role is not Role.signal]:
        pairs = [" against ".join(ends(name) or [name]) for name in names]  # no caption fits
        notes.append(
            f"Neither fitted nor re-referenced, as pairs of electrodes: {listed(pairs)}. A pair is "
            "cleaned only if the file holds both of its electrodes."
        )
    for reason, evidence in _LEFT_OUT.items():
        if names := named(reason):
            notes.append(f"Left out as {evidence}: {listed(names)}.")
    if names := [e.name for e in roles if e.reason is Reason.chosen and e.role is Role.not_used]:
        notes.append(f"Left out by your choice: {listed(names)}.")
    for name in named(Reason.original_reference):
        notes.append(
            f"{name} is {_ALL_ZERO}, so it is re-referenced and fitted with the others. If it "
            "was dead instead, mark it as bad."
        )
    if names := [f"{e.name} ({e.role})" for e in roles if e.in_doubt]:
        notes.append(f"The values cannot settle the role of {listed(names)}: check the roles.")
    return notes
