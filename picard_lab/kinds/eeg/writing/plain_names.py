"""Channel names for formats that hold only ASCII."""

import unicodedata
from collections.abc import Mapping, Sequence
from itertools import count

from data_loaders.wording import listed


def as_ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text.replace("µ", "u").replace("μ", "u"))
    return "".join(c if " " <= c <= "~" else "?" for c in plain if not unicodedata.combining(c))


def plain_names(names: Sequence[str], width: int | None = None, banned: str = "") -> dict[str, str]:
    """Names that need no change keep theirs. Any others that would be alike are numbered."""
    replacements = dict.fromkeys(map(ord, banned), "_")
    plain = {name: as_ascii(name).translate(replacements) for name in names}
    if width is not None:  # a field of fixed width is padded with spaces
        plain = {name: text.strip()[:width].strip() for name, text in plain.items()}
    taken = {name for name in names if plain[name] == name}
    for name in [name for name in names if name not in taken]:
        stem, endings = plain[name], (f"~{number}" for number in count(2))
        while plain[name] in taken or not plain[name]:
            ending = next(endings)
            plain[name] = stem[: width and width - len(ending)] + ending
        taken.add(plain[name])
    return plain


def renamings(plain: Mapping[str, str], rule: str) -> list[str]:
    """Every one is listed, since nothing else leads back to the names."""
    changes = [f"{name} is {new}" for name, new in plain.items() if new != name]
    return [f"{rule}, so {listed(changes, len(changes))}."] if changes else []
