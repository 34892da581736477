"""Pieces of the sentences in notes and errors."""

import re
from collections.abc import Mapping, Sequence


def listed(names: Sequence[str], most: int = 6) -> str:
    """Names for a sentence: "a, b and c", or the first few and how many more."""
    shown = (
        [*names] if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    )
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def moment(sample: int, sample_rate: float | None) -> str:
    return f"{round(sample / sample_rate, 3):.10g} s" if sample_rate else f"sample {sample}"


def renamed(sentences: Sequence[str], names: Mapping[str, str]) -> list[str]:
    """With each of `names`, where it stands as a word, in its new form."""
    if not names:
        return list(sentences)
    any_name = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    pattern = re.compile(rf"(?<!\w)(?:{any_name})(?!\w)")
    return [pattern.sub(lambda found: names[found[0]], each) for each in sentences]
