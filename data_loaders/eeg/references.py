"""Which electrodes a reference is made of."""

import re
from collections.abc import Sequence
from dataclasses import replace

import mne

from data_loaders.arrays import memmap
from data_loaders.eeg import montages
from data_loaders.eeg.channels import site, sites, standard_sites
from data_loaders.eeg.pairs import pair_rows
from data_loaders.eeg.recording import Recording
from data_loaders.eeg.steps import Reference
from picard_errors import UserError

_FEWEST_FOR_AVERAGE = 8
_MASTOIDS = (("m1", "m2"), ("a1", "a2"), ("tp9", "tp10"))
_SPARE_PAIRS = tuple((f"exg{n}", f"exg{n + 1}") for n in (1, 3, 5, 7))  # BioSemi's loose leads
_USUAL = re.compile(r"f?cz|cpz|[am][12]|tp(9|10)|e(65|129|257)|nose|nz|.*ref.*")


def is_usual(name: str) -> bool:
    """Whether amplifiers are commonly referenced to an electrode of this name."""
    return bool(_USUAL.fullmatch(site(name)))


def pairs(electrodes: Sequence[str]) -> dict[str, list[str]]:
    """The pairs that may be linked, under names such as "M1+M2"."""
    names = {site(name): name for name in electrodes}
    found = [[names[a], names[b]] for a, b in _MASTOIDS + _SPARE_PAIRS if {a, b} <= set(names)]
    return {"+".join(pair): pair for pair in found}


def mastoids(electrodes: Sequence[str]) -> str | None:
    """One of `pairs`. Where there is an A3, A1 and A2 are just the first of a numbered row."""
    sites = set(map(site, electrodes))
    for name, (left, right) in pairs(electrodes).items():
        if (site(left), site(right)) in _MASTOIDS and site(left)[:-1] + "3" not in sites:
            return name
    return None


def no_mastoids(electrodes: Sequence[str]) -> UserError:
    reason = "no two electrodes are named M1 and M2, A1 and A2, or TP9 and TP10"
    remedy = "Use 'average', or an electrode's name"
    for name, (left, right) in pairs(electrodes).items():
        if (site(left), site(right)) not in _MASTOIDS:
            remedy += f", or {name!r} if those were on the mastoids"
            break
        reason = (
            f"{left} and {right} are only the first of a numbered row of electrodes here, and not "
            "the mastoids (on BioSemi's larger caps, A1 and A2 lie at the vertex)"
        )
    return UserError(f"`reference='mastoids'` cannot be used: {reason}. {remedy}.")


def absent(names: Sequence[str]) -> list[str]:
    """The standard sites that might have been the reference, the usual ones first."""
    present = set(sites(names))
    others = [name for key, name in standard_sites().items() if key not in present]
    return sorted(others, key=lambda name: not is_usual(name))


def stated(recording: Recording) -> str | None:
    """The one absent electrode that the dataset, or the labels ("C3-M2"), give as reference."""
    words = re.findall(r"[a-z]+\d*", recording.reference.lower())
    if not words:
        labels = [recording.names[row].lower().split("-") for row in recording.rows_of(["eeg"])]
        words = [in_header([parts[-1] if len(parts) == 2 else "" for parts in labels])]
        others = {parts[-1].strip() for parts in labels if len(parts) == 2} - {*words}
        words = [] if others & standard_sites().keys() else words  # as each side's own ear
    words = re.split(r"\b(?:ground|gnd)\b", " ".join(words))[0].split()
    named = {standard_sites()[word] for word in words if word in standard_sites()}
    return named.pop() if len(named) == 1 and named <= set(absent(recording.names)) else None


def is_bipolar(electrodes: Sequence[str]) -> bool:
    """Whether the channels are a chain of pairs, as "Fp1-F7" and "F7-T3" are."""
    seconds = {site(name.rpartition("-")[2]) for name in electrodes if "-" in name}
    return len(seconds & set(standard_sites())) > max(2, len(electrodes) / 3)


def why_not_averaged(electrodes: Sequence[str]) -> str | None:
    """Why the average reference does not suit these channels. All advice on it asks here."""
    if is_bipolar(electrodes):
        return "The channels are pairs of electrodes, so none is averaged."
    if len(electrodes) < _FEWEST_FOR_AVERAGE:
        return f"The file's reference stays: {len(electrodes)} electrodes are too few to average."
    return None


def in_header(stated: Sequence[str]) -> str:
    """The reference that a header gives for most of its channels, or nothing."""
    words = [each.strip() for each in stated]
    most = max(words, key=words.count, default="")
    is_said = most.lower() not in ("common", "ref", "n/a")
    return most if is_said and 2 * words.count(most) > len(words) else ""


def add_reference_channel(recording: Recording, name: str) -> Recording:
    """With one more electrode, the last, which is zero as a reference is against itself."""
    like = recording.rows_of(["eeg"])[0]
    channel = mne.create_info([name], recording.rate, "eeg")["chs"][0]
    channel["coord_frame"] = recording.info["chs"][like]["coord_frame"]
    channel["loc"][:3] = montages.estimated(name, recording.info)
    info = recording.info.copy()
    with info._unlock(update_redundant=True):
        info["chs"].append(channel)
    data = memmap.zeros(len(recording.data) + 1, recording.n_samples)
    for row, signal in enumerate(recording.data):
        data[row] = signal
        memmap.release()
    unit = recording.units.get(recording.names[like], "µV")
    return replace(recording, info=info, data=data, units={**recording.units, name: unit})


def chosen(
    recording: Recording, rows: list[int], dead: list[int], reference: str, notes: list[str]
) -> Reference:
    """Bad and `dead` electrodes stay as they are, since no cleaning would reach them.

    So do pairs of electrodes, unless the user has them fitted.
    """
    names, bad, electrodes = recording.names, recording.info["bads"], recording.rows_of(["eeg"])
    good = [row for row in electrodes if names[row] not in bad]
    if reference == "average":
        zero = [row for row in good if row in rows]
        told = f"the average of {len(zero)} electrodes"
    else:
        linked = [reference] if reference in names else pairs(names)[reference]
        zero, told = [names.index(name) for name in linked], " and ".join(linked)
    if not zero or not set(zero) <= set(good):
        raise UserError(
            f"`reference={reference!r}` needs electrodes that are left out or marked as bad. "
            "Use another reference, or none."
        )
    notes.append(f"Re-referenced to {told}.")
    unfitted = {*good} - {*rows, *zero}
    still = {*dead, *(unfitted and unfitted & pair_rows(recording, electrodes))}
    return Reference([row for row in good if row not in still], zero)
