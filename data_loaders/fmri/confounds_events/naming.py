"""Which files may be events, confounds or templates, by their names and first lines."""

import re
from pathlib import Path

from data_loaders.files import bids
from data_loaders.files.names import ending, stem
from data_loaders.roles import Role

ENDINGS = (".tsv", ".csv", ".txt", ".par", ".1d")
_EVENTS = re.compile(r"(^|[\W_])(events?|onsets?|ev\d+)($|[\W_])")
_CONFOUNDS = re.compile(r"^rp_|^dfile|confounds|regressors|motion|movement|movpar")
_TEMPLATES = re.compile(r"(^|[\W_])(rsns?\d*|networks?|smith\d*|yeo\d*|dmn)($|[\W_])|\dnetworks")
_STACKS = re.compile(r"templates?|atlas")


def role_of(path: Path) -> Role | None:
    """Of a text file."""
    if ending(path) not in ENDINGS:
        return None
    name = bids.without_labels(path)
    with path.open("rb") as stream:
        start = stream.read(4096).replace(b"\0", b"").decode("latin-1").casefold()
    headings = re.split(r"[^a-z0-9_]+", start.partition("\n")[0])
    if ending(path) == ".par":
        return None if start.startswith("#") else Role.confounds  # Philips's begin so
    if _CONFOUNDS.search(name) or "trans_x" in headings:
        return Role.confounds
    is_other_bids = bids.parse(path).prefix == "" and not name.endswith("events")
    if _EVENTS.search(name) or ("onset" in headings and not is_other_bids):
        return Role.events
    return None


def says_templates(path: Path, is_4d: bool) -> bool:
    """A single volume that is called a template is more often an anatomy."""
    name = stem(path).casefold()
    says = _TEMPLATES.search(name) or (is_4d and _STACKS.search(name))
    return bool(says) and not name.endswith("_bold")
