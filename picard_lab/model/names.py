"""File names that mean the same on every system."""

import re
from collections.abc import Iterable

_FORBIDDEN = re.compile(r'[<>:"|?*\\\x00-\x1f]')
_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\..*)?")


def portable_name(name: str) -> str:
    """A relative path with "/", in which "_" stands for what Windows forbids."""
    parts = (_FORBIDDEN.sub("_", part).rstrip(" .") or "_" for part in name.split("/"))
    return "/".join(f"_{part}" if _DEVICE.fullmatch(part) else part for part in parts)


def portable_names(names: Iterable[str]) -> dict[str, str]:
    """Each name's portable form. No two are alike, even where letter case does not count."""
    found: dict[str, str] = {}
    taken = set()
    for name in names:
        new = portable_name(name)
        while new.casefold() in taken:
            folder, slash, last = new.rpartition("/")
            new = f"{folder}{slash}_{last}"
        found[name] = new
        taken.add(new.casefold())
    return found
