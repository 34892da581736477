"""What the names of BIDS, SPM, FSL and AFNI say about a scan."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path

from data_loaders.files import bids
from data_loaders.files.names import stem

_AFNI = re.compile(r"pb(?P<step>\d+)\.(?P<run>.+\.r\d+)(?P<echo>\.e\d+)?\.\w+(\+\w+)?")
_FSL = re.compile(r"(?P<stage>prefiltered|filtered|denoised)_func_data(?P<more>.*)")
SPM_PREFIX = re.compile(r"((s\d{0,2}|[wraudm])_?)+")
_STEP = re.compile(
    r"preproc(essed)?|processed|derivatives|smooth(ed)?\d*(mm)?|sm\d+(mm)?|fwhm\d+|blur(red)?"
    r"|mcf?|moco|volreg|realigned|stc?|tshift|despiked?|unwarped|brain|bet|masked|tempfilt"
    r"|filt(ered)?|detrended|norm(ali[sz]ed)?|warped|mni\w*|standard|std|tlrc|optcom|topup"
)
_SETBACK = re.compile(r"ph|phase|real|imag(inary)?|clean(ed)?|denoised|\w*aroma\w*|(non)?aggr")
_NEUTRAL = re.compile(r"raw(data)?|orig|native|mag(nitude)?|e\d|echo\d+")
_VERSION_ENTITIES = ("echo", "part", "rec", "space", "cohort", "res", "desc")

_OTHER_IMAGES = {
    "diffusion images": r"dwi|dti|dwiref|tensor",
    "a field map": r"fmap|fieldmap|fieldcoef|phasediff|phase[12]|magnitude[12]|vdm5",
    "a reference image": r"sbref|boldref|m0scan|t2starmap|s0map",
    "a transform": r"xfm|\d*(inverse)?warp",
    "surface data": r"[dp](tseries|scalar|label)",
    "statistics": r"res4d|ressms|statmap|(spm|z|t|f)stats?\d*|spm[tf]|(var)?cope\d+|errts|fitts",
    "components": r"components|melodic",
    "tissue maps": r"probseg|dseg|tpm|atlas",
}
# Short enough to begin a subject's name too, so they count only for single volumes.
_OTHER_STARTS = {
    "statistics": r"(beta|con|ess|res)_\d{4}$|(resms|rpv|pe\d+)$",
    "tissue maps": r"[mrsw]*c[1-6]\D",
    "a transform": r"i?y_",
}
_ANATOMY = re.compile(r"t[12]w|flair|pdw|t2starw")
_TISSUE = re.compile(
    r"wm|white|csf|vent(ricles?)?|lesions?|tumou?r|(out|in)?skull|(out)?skin|eyes?|edge|crown"
    r"|ribbon|[ad]?seg|aparc\w*|pve(seg)?|atlas|seed|[mrsw]*c[2-6]\D\w*"
)
_GREY = re.compile(r"gm|gr[ae]y|[mrsw]*c1\D\w*")


@dataclass(frozen=True)
class Version:
    """Scans of one `run` show the same minutes in the scanner."""

    run: Hashable
    marks: frozenset[str]  # all that tells it from the run's other versions
    steps: frozenset[str]  # those of the marks that are processing

    @property
    def is_setback(self) -> bool:
        """Phase images, and series from which components were already removed."""
        return any(_SETBACK.fullmatch(mark.rpartition("-")[2]) for mark in self.marks)


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"echo[-_ ]", "echo", name.casefold()))


def space(path: Path) -> str | None:
    """The space that a BIDS name gives, which is the scan's own if it has no label."""
    found = bids.entities(path)
    if "sub" not in found:
        return found.get("space") or found.get("tpl")
    named = found.get("space", "t1w" if path.parent.name.casefold() == "anat" else "native")
    return {"anat": "t1w", "func": "native", "boldref": "native"}.get(named, named)


def other_image(path: Path, is_4d: bool = False) -> str | None:
    """What the name makes of a scan, if that is neither a functional series nor a mask."""
    name, folder, found = stem(path).casefold(), path.parent.name.casefold(), bids.entities(path)
    if (suffix := bids.parse(path).suffix) == "bold":
        return None
    telling = words(suffix if "sub" in found else name)
    telling += [folder] * (folder in ("dwi", "fmap"))
    for label, pattern in _OTHER_IMAGES.items():
        if any(re.fullmatch(pattern, word) for word in telling):
            return label
    if suffix == "epi" and "dir" in found:
        return "a field map"
    if "sub" in found and suffix == "asl":
        return "perfusion images"
    if "sub" in found and _ANATOMY.fullmatch(suffix):
        return "an anatomy"
    if folder == "stats" and path.absolute().parent.parent.suffix in (".feat", ".ica"):
        return "statistics"
    if name.startswith("all_runs."):
        return "AFNI's runs end to end"
    if name.startswith(("stats.", "dr_stage")):
        return "statistics"
    starts = {} if is_4d else _OTHER_STARTS
    return next((label for label, start in starts.items() if re.match(start, name)), None)


def says_mask(path: Path) -> bool:
    return "mask" in stem(path).casefold().replace("masked", "")


def says_tissue(path: Path) -> bool:
    """Other than grey matter, to which an analysis may well be confined."""
    return any(map(_TISSUE.fullmatch, _mask_words(path)))


def says_grey_matter(path: Path) -> bool:
    return any(map(_GREY.fullmatch, _mask_words(path)))


def _mask_words(path: Path) -> list[str]:
    return words(bids.without_labels(path).replace("mask", "_"))


def version(path: Path) -> Version:
    name, folder = stem(path).casefold(), path.absolute().parent
    if found := _AFNI.fullmatch(name):
        steps = frozenset(f"pb{step}" for step in range(int(found["step"]) + 1))
        return Version((folder, found["run"]), steps | {found["echo"] or ""}, steps)
    if found := _FSL.fullmatch(name):
        return _fsl_version(folder, found["stage"], words(found["more"]))
    parsed = bids.parse(path)
    if parsed.prefix is not None and SPM_PREFIX.fullmatch(parsed.prefix or "r"):
        return _bids_version(path, parsed.prefix, parsed.tail)
    own, marks = _split(words(name))
    place = [part for part in folder.parts if not _is_mark(part.casefold())]
    marks |= {part.casefold() for part in folder.parts if part not in place}
    return Version((tuple(place), own), marks, _steps(marks))


def _is_mark(word: str) -> bool:
    return any(pattern.fullmatch(word) for pattern in (_STEP, _SETBACK, _NEUTRAL))


def _split(found: list[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    return tuple(w for w in found if not _is_mark(w)), frozenset(filter(_is_mark, found))


def _steps(marks: frozenset[str]) -> frozenset[str]:
    return frozenset(filter(_STEP.fullmatch, marks))


def _fsl_version(folder: Path, stage: str, more: list[str]) -> Version:
    """FEAT and MELODIC name their folder after the series that they were given."""
    home = next((p for p in (folder, *folder.parents) if p.suffix in (".feat", ".ica")), None)
    source = version(home.with_suffix(".nii") if home else folder / "func.nii")
    steps = source.steps | {"prefiltered", stage}
    if stage != "prefiltered":
        steps |= set(more) | ({"standard"} if folder.name == "reg_standard" else set())
    return Version(source.run, source.marks | steps | set(more), steps)


def _bids_version(path: Path, prefix: str, tail: str) -> Version:
    found = bids.entities(path)
    own, marks = _split(words(tail))
    labels = {key: found.pop(key) for key in _VERSION_ENTITIES if key in found}
    steps = set(_steps(marks)) | set(re.findall("[a-z]", prefix))
    if labels.keys() & {"space", "desc"} or "derivatives" in path.absolute().parts:
        steps.add("derived")
    if _STEP.fullmatch(labels.get("desc", "")):
        steps |= {"preproc", labels["desc"]}
    if re.match("mni|tal", labels.get("space", "")):
        steps.add("template")
    if "derived" in steps and "echo" not in labels:
        steps.add("echoes combined")
    marks |= steps | {prefix} | {f"{key}-{value}" for key, value in labels.items()}
    return Version((frozenset(found.items()), own), marks, frozenset(steps))
