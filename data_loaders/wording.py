"""Small pieces of notes and messages."""

from collections.abc import Iterable


def listed(names: Iterable[object], most: int = 4) -> str:
    """As in "a, b and c", or "a, b, c and 12 more"."""
    words = list(dict.fromkeys(map(str, names)))
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
