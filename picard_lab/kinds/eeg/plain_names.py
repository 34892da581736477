"""Channel names for formats that hold only ASCII."""

import unicodedata
from collections.abc import Sequence


def as_ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text.replace("µ", "u").replace("μ", "u"))
    return "".join(c if " " <= c <= "~" else "?" for c in plain if not unicodedata.combining(c))


def plain_names(names: Sequence[str], width: int | None = None) -> dict[str, str]:
    plain = {name: as_ascii(name)[:width] for name in names}
    if len(set(plain.values())) < len(plain):
        limit = f" up to {width}" if width else ""
        raise ValueError(
            f"This format holds names of{limit} ASCII characters, and two channels would then be "
            "alike. Rename them, or use the EEGLAB file."
        )
    return plain
