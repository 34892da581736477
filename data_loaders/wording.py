"""Pieces of the sentences in notes and errors."""

from collections.abc import Sequence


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
