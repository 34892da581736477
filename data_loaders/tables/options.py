"""The options that settle whatever is ambiguous in a table."""

from dataclasses import dataclass

from data_loaders.options import Options, choice, names, number
from data_loaders.tables.decoding import CODE_PAGES

# The options that decide what the columns are, before anything is done to them.
READING = ("roles", "columns", "sample_rate", "table", "signals_in", "decimal_mark", "encoding")


@dataclass(frozen=True)
class TableOptions(Options):
    advanced = ("signals_in", "decimal_mark", "encoding")

    columns: tuple[str, ...] | None = names(
        "Signals", "Empty for every column whose role is signal."
    )
    sample_rate: float | None = number(
        None,
        1e-9,
        1e9,
        "Sample rate (Hz)",
        "Empty to take it from the header or the time column.",
        empty="the file's",
    )
    high_pass: float | None = number(
        None, 0, 1e9, "High-pass (Hz)", "Removes slow drift, which harms ICA. Empty for none."
    )
    table: str | None = choice(
        "Sheet or variable", "Which of the file's tables to use. Empty for the largest."
    )
    signals_in: str | None = choice(
        "Signals are in",
        "Empty to take the shorter side of the table as the signals.",
        ("columns", "rows"),
    )
    decimal_mark: str | None = choice(
        "Decimal mark",
        "Settles numbers such as 1,234, where the mark may also separate thousands.",
        ("point", "comma"),
    )
    encoding: str | None = choice(
        "Text encoding",
        "Set this if the names look wrong. It is guessed only for text that is not Unicode.",
        ("utf-8", *CODE_PAGES),
    )
