"""What a channel's name says: which electrode it is, or what else it measures."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache

import mne

STANDARD_MONTAGE = "colin27_1005"
SENSOR_TYPES = ("eeg", "mag", "grad", "seeg", "ecog", "dbs", "csd")  # fitted by default

_REFERENCE = r"ref\d?|le|re|ar|av|avg|car|org|cms|gnd|lm|[am][12]|a1\W?a2|m1\W?m2"
_DECORATED = re.compile(
    rf"(?:(?:eeg|raw)[\s._:-]*)?(?P<site>[a-z]+\d*[a-z]?)(?:\s*[-:_/]\s*(?:{_REFERENCE}))?"
    r"(?:\s*[(\[]\s*[uµμm]?v\s*[)\]])?[\s.]*",
    re.IGNORECASE,
)
_PAIR = re.compile(
    r"(?:(?:eeg|raw)[\s._:-]*)?(?P<site>[a-z]+\d*[a-z]?)[\s.]*[-\u2013:_/(\s]\s*"
    r"(?P<against>\S.*?)(?:\s*[(\[]\s*[uµμm]?v\s*[)\]])?[\s.]*",
    re.IGNORECASE,
)
_TYPE_PATTERNS = {
    "stim": r"status|trig(ger)?s?|sti(m(ulus)?)?|markers?|events?|mkr|annotations?",
    "eog": r"[hvlrbi]?eo[g][a-z]{0,5}|[hv]eo[lru]?|[lr]oc|eye",
    "ecg": r"e[ck]g[a-z]{0,3}",
    "emg": r"emg[a-z]{0,8}|chin|leg",
    "misc": r"acc(el\w*)?[xyz]?|gyro?[xyz]?|aux|misc|resp\w*|gsr|eda|temp\w*|plet\w*|ppg|pulse|"
    r"s[ap]o|photic|erg|dc|battery|counter|(air)?flow|thor(ax)?|abdo?(men)?|chest|snore|"
    r"position|hr|ibi|bursts|suppr|time(stamp)?s?|cq|quality|interpolated",
}


def montage_names() -> list[str]:
    """MNE's own montages. Stored runs and scripts hold these names, which are those of MNE 1.13."""
    return [name.replace("standard_", "colin27_") for name in mne.channels.get_builtin_montages()]


def make_montage(name: str = STANDARD_MONTAGE) -> mne.channels.DigMontage:
    """One of `montage_names`, whatever the installed MNE calls it."""
    in_mne = dict(zip(montage_names(), mne.channels.get_builtin_montages(), strict=True))
    return mne.channels.make_standard_montage(in_mne.get(name, name))


@cache
def standard_sites() -> dict[str, str]:
    """Each one's usual spelling, by its `site`."""
    return {name.lower(): name for name in make_montage().ch_names}


def site(name: str) -> str:
    """A name without what devices add to it, in lower case: "EEG Fp1-Ref" gives "fp1"."""
    return _bare(name).lower()


def _bare(name: str) -> str:
    match = _DECORATED.fullmatch(name.strip())
    return match["site"] if match else name.strip()


def sites(names: Sequence[str]) -> list[str]:
    """Each one's `site`, read through any reference that the labels share, as in "Fp1-Pz".

    In a bipolar chain no one electrode comes second in most labels, so its pairs stay whole.
    """
    return [name.lower() for name in _bare_names(names)]


def _bare_names(names: Sequence[str]) -> list[str]:
    pairs = {
        name: (match["site"], match["against"].lower())
        for name in names
        if (match := _PAIR.fullmatch(name.strip())) and is_electrode(match["site"])
    }
    counts = Counter(against for _, against in pairs.values())
    least = 3 if len(counts) > 1 else 2
    shared = {name: own for name, (own, against) in pairs.items() if counts[against] >= least}
    # Band powers repeat each site, and pairs that were derived repeat their electrodes'.
    others = {site(name) for name in names if name not in shared}
    new = {own.lower() for own in shared.values()} - others
    is_referential = 2 * len(new) > len(pairs)
    return [
        shared[name] if is_referential and shared.get(name, "").lower() in new else _bare(name)
        for name in names
    ]


def is_electrode(name: str) -> bool:
    """Whether a name, as a device writes it, is a site of the 10-20 system or its extensions."""
    return site(name) in standard_sites()


def short_names(names: Sequence[str]) -> list[str]:
    """Electrodes without their decoration, unless two would then be alike, as C3-A1 and C3-A2."""
    bare = zip(names, _bare_names(names), strict=True)
    short = [own if is_electrode(own) else name for name, own in bare]
    counts = Counter(short)
    return [own if counts[own] == 1 else name for name, own in zip(names, short, strict=True)]


def type_by_name(name: str) -> str | None:
    """The MNE channel type that a name such as "ECG II" or "Status" gives away."""
    words = [] if is_electrode(name) else re.findall(r"[a-z]+", name.lower())
    for kind, pattern in _TYPE_PATTERNS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return kind
    return None
