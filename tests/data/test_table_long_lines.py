"""An enormous line is refused for what it is, without being split into cells."""

import tracemalloc

import numpy as np
import pytest

from data_loaders import DataError, load
from tests.support.tables import opened, text

SIZE = 8_000_000
ROWS = "1.5,2.5,3.5\n" * 700


def line(cell, size=SIZE):
    return cell * (size // len(cell))


CASES = {
    "75 MB in one line": (lambda: line("0.12345,", 75_000_000), 1),
    "spaces": (lambda: line("0.12345 ") + "\n", 1),
    "only separators": (lambda: line(",") + "\n" + line(",", SIZE // 2), 1),
    "one cell": (lambda: line("7"), 1),
    "a header": (lambda: line("name,") + "\n" + ROWS, 1),
    "a header and its units": (
        lambda: line("name,") + "\n" + line("uV,", SIZE // 2) + "\n" + ROWS,
        1,
    ),
    "a header and one row": (lambda: line("name,") + "\n" + line("1.5,", SIZE // 2), 1),
    "a row in the middle": (lambda: ROWS + line("1.5,") + "\n" + ROWS, 701),
    "the last row": (lambda: (ROWS + line("1.5,")).replace("\n", "\r\n"), 701),
    "old line ends": (lambda: (ROWS + line("1.5,")).replace("\n", "\r"), 701),
    "a cell of text": (lambda: ROWS + f'1,2,"{line("word ")}"\n' + ROWS, 701),
    "two cells of digits": (lambda: ROWS + f"1,2,{line('7')}\n1,2,{line('7', SIZE // 2)}", 701),
    "not Unicode": (lambda: line("é,").encode("cp1252"), 1),
    "UTF-16": (lambda: line("1.5\t").encode("utf-16"), 1),
    "LabVIEW": (lambda: "LabVIEW Measurement\t\n" + line("1.5\t"), 2),
}


@pytest.mark.parametrize(
    ("case", "ending"),
    [*((case, ".csv") for case in CASES), *(("spaces", end) for end in (".txt", ".tsv", ".dat"))],
)
def test_an_enormous_line_is_refused_with_little_memory(case, ending, tmp_path):
    opened(tmp_path, text())  # the imports are not counted
    make, number = CASES[case]
    content, path = make(), tmp_path / f"long{ending}"
    size = path.write_bytes(content.encode() if isinstance(content, str) else content)
    tracemalloc.start()
    try:
        with pytest.raises(DataError, match=rf"^Line {number} of long\{ending} is [\d.]+ MB long"):
            load(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2.1 * size  # the bytes, and a copy without their padding


def test_signals_in_long_rows_are_still_read(tmp_path):
    signals = np.random.default_rng(0).laplace(size=(2, 45_000))
    np.savetxt(tmp_path / "wide.csv", signals, delimiter=",")
    assert (tmp_path / "wide.csv").stat().st_size > 2 * 2**20
    np.testing.assert_array_equal(load(tmp_path / "wide.csv").prepare().matrix, signals)


def test_a_loggers_padding_is_no_line(tmp_path):
    assert opened(tmp_path, text() + line("\0")).prepare().matrix.shape == (3, 120)
