"""Pieces of the sentences in notes and errors."""

import re
from collections.abc import Mapping, Sequence

_DAY = 86_400


def listed(names: Sequence[str], most: int = 6) -> str:
    """Names for a sentence: "a, b and c", or the first few and how many more."""
    shown = (
        [*names] if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    )
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def time_unit(sample_rate: float) -> tuple[str, float]:
    """The unit that suits samples so far apart, in the plural, and its length in seconds."""
    step = 1.001 / sample_rate  # a measured rate is rounded
    if step >= 28 * _DAY:
        return "years", 365.25 * _DAY
    units = (("days", _DAY), ("hours", 3600), ("minutes", 60))
    return next(((name, size) for name, size in units if step >= size), ("s", 1))


def samples_per_unit(sample_rate: float | None) -> float:
    """The rate in its `time_unit`. Without a rate, time is counted in samples."""
    return sample_rate * time_unit(sample_rate)[1] if sample_rate else 1.0


def duration(n_samples: float, sample_rate: float, digits: int = 4) -> str:
    length, unit = n_samples / samples_per_unit(sample_rate), time_unit(sample_rate)[0]
    number = f"{length:,.0f}" if length >= 10 ** (digits - 1) else f"{length:.{digits}g}"
    return f"{number} {unit[:-1] if number == '1' and unit != 's' else unit}"


def frequency(hertz: float, sample_rate: float) -> str:
    """Such as "250 Hz", or "1 per day" in data that are sampled so seldom."""
    unit, seconds = time_unit(sample_rate)
    return f"{hertz:g} Hz" if unit == "s" else f"{hertz * seconds:.4g} per {unit[:-1]}"


def moment(sample: int, sample_rate: float | None) -> str:
    if not sample_rate:
        return f"sample {sample}"
    if time_unit(sample_rate)[0] != "s":
        return duration(sample, sample_rate)
    return f"{round(sample / sample_rate, 3):.10g} s"


def renamed(sentences: Sequence[str], names: Mapping[str, str]) -> list[str]:
    """With each of `names`, where it stands as a word, in its new form."""
    if not names:
        return list(sentences)
    any_name = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    pattern = re.compile(rf"(?<!\w)(?:{any_name})(?!\w)")
    return [pattern.sub(lambda found: names[found[0]], each) for each in sentences]
