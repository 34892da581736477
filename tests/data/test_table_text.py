import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from data_loaders import DataError, load
from tests.support.tables import NAMES, RATE, SIGNALS, TIMES, opened, rows, said, text

CLEAN = text()
GERMAN = text(separator=";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)


def spelled(spell, separator=";"):
    return text([[row[0], *(spell(float(x)) for x in row[1:])] for row in rows()], separator)


def with_line(number, line, table=CLEAN):
    lines = table.split("\n")
    return "\n".join([*lines[:number], line, *lines[number:]])


VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": text(separator="\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "CR": CLEAN.replace("\n", "\r"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CRCRLF": CLEAN.replace("\n", "\r\r\n"),
    "padded with NUL": CLEAN + "\0" * 500,
    **{f"separator {each!r}": text(separator=each) for each in ("\t", ";", "|", " ", ", ", ":")},
    "comma and tab": text(separator=",\t"),
    "lined up with spaces": text([[f"{cell:>14}" for cell in row] for row in rows()], " "),
    "lined up with tabs": re.sub(r"\t-", "\t\t-", text(separator="\t")),
    "decimal commas": GERMAN,
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "decimal commas in quotes": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "whole lines in quotes": re.sub(r"(?m)^(.+)$", r'"\1"', CLEAN),
    "thousands commas": spelled("{:,.4f}".format),
    "thousands points": spelled(lambda x: f"{x:_.4f}".replace(".", ",").replace("_", ".")),
    "thousands spaces": spelled(lambda x: f"{x:_.4f}".replace("_", "\u202f")),
    "Fortran exponents": spelled(lambda x: f"{x:.12E}".replace("E", "D"), " "),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "full-width digits": CLEAN.replace("7", "\uff17"),
    "units in cells": spelled("{} mV".format),
    "title": "Recording of 3 May, room 2\n\n" + CLEAN,
    "metadata": "Subject,12,,\nDate,2024-02-01,,\nGain,24,,\n,,,\n" + CLEAN,
    "comments": "# made by a logger, version 2, build 7\n% more\n" + with_line(9, "# pause, 3 s"),
    "long preamble": "".join(f"Setting {n}: {n}\n" for n in range(300)) + CLEAN,
    "commented header": "# " + text(separator=" "),
    "separator line": "sep=;\n" + GERMAN,
    "units row": with_line(1, "s,mV,mV,[kg]"),
    "unknown units": with_line(1, "ticks,furlongs,furlongs,furlongs"),
    "group row": "when,left,left,right\n" + CLEAN,
    "empty rows": with_line(1, "", with_line(30, ",,,")) + ",,,\n\n",
    "empty columns": re.sub(r"(?m)^([^,]+),(.+)$", r",\1,,\2,,", CLEAN),
    "repeated header": with_line(50, HEADER),
    "footer": CLEAN + "Mean,0.1,0.2,0.3\nEnd of file\n",
    "row names as R writes them": f"{HEADER}\n"
    + text([[f'"{n + 1}"', *row] for n, row in enumerate(rows())], header=None),
    "index as pandas writes it": text(
        [[str(n), *row] for n, row in enumerate(rows())], header=("", "time", *NAMES)
    ),
    "signals in rows": text([list(row) for row in zip(("time", *NAMES), *rows())], header=None),  # noqa: B905
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_table_as_people_save_it_gives_the_clean_result(tmp_path, variant):
    problem = opened(tmp_path, VARIANTS[variant]).prepare()
    np.testing.assert_array_equal(problem.matrix, SIGNALS)
    assert (problem.signal_names, problem.sample_rate) == (NAMES, RATE)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Température", "Größe (µV)", "c"]),
        ("cp1251", ["Температура воздуха", "Давление", "Скорость ветра"]),
        ("cp932", ["温度センサー", "圧力センサー", "はやさ"]),
    ],
)
def test_a_code_page_is_guessed_aloud(tmp_path, encoding, names):
    problem = opened(tmp_path, text(header=["time", *names]).encode(encoding)).prepare()
    assert problem.signal_names == names
    assert f"read as {encoding}" in said(problem)


def test_a_wrong_guess_of_the_code_page_can_be_put_right(tmp_path):
    dataset = opened(tmp_path, text(header=["time", "Łuk", "b", "c"]).encode("cp1250"))
    assert dataset.prepare().signal_names[0] != "Łuk"
    assert dataset.prepare(encoding="cp1250").signal_names[0] == "Łuk"


def test_one_stray_byte_does_not_spoil_utf8(tmp_path):
    content = text(header=["time", "é", "è", "?"]).encode().replace(b"?", b"\xb5V")
    assert opened(tmp_path, content).prepare().signal_names == ["é", "è", "µV"]


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S.%f+01:00",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%d.%m.%Y %H:%M:%S,%f",
        "%d-%b-%Y %H:%M:%S.%f",
        "%H:%M:%S.%f",
        "%M:%S.%f",
        "'%M:%S.%f'",
    ],
)
def test_dates_give_the_rate_even_across_midnight(tmp_path, spelling):
    stamps = pd.date_range("2024-02-01 23:59:59.5", periods=120, freq="10ms").strftime(spelling)
    problem = opened(tmp_path, text(rows(stamps), ";", ["when", *NAMES])).prepare()
    np.testing.assert_array_equal(problem.matrix, SIGNALS)
    assert problem.sample_rate == RATE


@pytest.mark.parametrize(
    ("name", "times", "rate"),
    [
        ("Time (ms)", 1000 * TIMES, 100),
        ("t_us", 1e6 * TIMES, 100),
        ("stamp", 1.7e12 + 1000 * TIMES, 100),
        ("date", 45000 + TIMES / 86400, 100),
        ("", TIMES + 5, 100),
        ("time", TIMES + 0.1 * (TIMES > 0.5), 100),
        ("time", (np.arange(120) / 256).round(3), 256),
        ("time", 1000 * TIMES, None),
        ("sample", np.arange(120), None),
    ],
)
def test_the_time_column_is_set_aside_and_gives_the_rate(tmp_path, name, times, rate):
    problem = opened(tmp_path, text(rows(times), header=[name, *NAMES])).prepare()
    assert problem.signal_names == NAMES
    assert problem.sample_rate == (rate and pytest.approx(rate, rel=1e-4))


@pytest.mark.parametrize(
    ("line", "rate"),
    [("# Sampling rate: 512 Hz", 512), ("fs = 1.5 kHz", 1500), ("Sample rate (Hz),64", 64),
     ("Heart rate: 70", None), ("Sample rate,250,250,250", 250), ("Sample rate,1000,1000", 1000),
     ("Sample rate, 250,250", 250), ("fs=250 min=-3 max=3", 250),
     ('Sample rate,"1,000"', 1000), ("Sample rate = 1,000,000 Hz", 1e6), ("fs: 1,000.5", 1000.5),
     ("Sample rate: 62,5 Hz", 62.5), ("Sample rate: 10 000 Hz", 1e4), ("fs = 2e3", 2000),
     ("Sample rate: 2 MHz", 2e6), ("Sample rate: 2.5 kS/s", 2500), ("Sample rate: 50 S/s", 50),
     ("Sample rate: 5 MS/s", 5e6), ("Sample rate: 50 samples/sec", 50), ("fs (kHz): 2", 2000),
     ("Sample rate: 10 ms", 100), ("Sample Rate: 2 sec", 0.5), ("Sample rate: 4 ms/sample", 250)],
)  # fmt: skip
def test_a_stated_rate_is_used(tmp_path, line, rate):
    content = f"{line}\n" + text([row[1:] for row in rows()], header=NAMES)
    assert opened(tmp_path, content).prepare().sample_rate == rate


def test_other_columns_are_set_aside_by_their_values_and_can_be_chosen(tmp_path):
    frame = pd.DataFrame(dict(zip(NAMES, SIGNALS, strict=True)))
    frame = frame.assign(Trigger=0, Accel_X=SIGNALS[0] ** 2, phase=np.arange(120) // 40, who="me")
    dataset = opened(tmp_path, frame.to_csv(index=False))
    assert dataset.prepare().signal_names == [*NAMES, "Accel_X"]
    assert "Set aside Trigger, phase and who (marker)" in said(dataset.prepare())
    assert dataset.prepare(columns=["Accel_X", "beta"]).signal_names == ["beta", "Accel_X"]


@pytest.mark.parametrize(
    "names", [["acc_x", "acc_y", "acc_z"], ["T", "t2", "s"], ["C1", "C2", "C3"], ["1", "2", "3"]]
)
def test_signals_with_misleading_names_stay_signals(tmp_path, names):
    problem = opened(tmp_path, text(header=["time", *names])).prepare()
    assert (problem.kind, problem.signal_names) == ("table", names)


def test_names_with_spaces_above_columns_lined_up_with_spaces(tmp_path):
    header = ("Time (s)", "lead 1", "lead 2", "left arm")
    problem = opened(tmp_path, text(separator="   ", header=header)).prepare()
    assert problem.signal_names == list(header[1:])


def test_a_table_may_start_with_a_long_gap(tmp_path):
    problem = opened(tmp_path, f"{HEADER}\n" + "nan,nan,nan,nan\n" * 2000 + BODY).prepare()
    np.testing.assert_array_equal(problem.matrix, SIGNALS)
    assert "Left out 2,000 samples" in said(problem)


def test_gaps_are_reported_and_left_out(tmp_path):
    table = rows()
    table[0][1], table[10][2], table[11][2], table[50][3] = "", "NaN", "#N/A", "overload"
    table[-1] = table[-1][:2]
    problem = opened(tmp_path, text(table)).prepare()
    np.testing.assert_array_equal(problem.matrix, np.delete(SIGNALS, [0, 10, 11, 50, 119], axis=1))
    assert "Left out 5 samples with 6 missing values" in said(problem)
    assert "at 0 s, 0.1 s, 0.5 s and 1.19 s" in said(problem)
    assert "'overload' in line 52" in said(problem)


@pytest.mark.parametrize("mark", [",", "."])
def test_a_mark_that_may_group_thousands_is_put_to_the_user(tmp_path, mark):
    counts = np.random.default_rng(0).integers(500, 5000, (100, 2))
    table = [[f"{count:,}".replace(",", mark) for count in row] for row in counts]
    dataset = opened(tmp_path, text(table, ";", ["a", "b"]))
    with pytest.raises(
        DataError, match=r"line 2 of table.csv, 4.327 may be 4.327 or 4327.*decimal_"
    ):
        dataset.prepare()
    grouping, decimal = ("point", "comma") if mark == "," else ("comma", "point")
    np.testing.assert_array_equal(dataset.prepare(decimal_mark=grouping).matrix, counts.T)
    assert dataset.prepare(decimal_mark=decimal).matrix[0, 0] == 4.327


def test_points_beside_decimal_commas_group_thousands(tmp_path):
    counts = np.random.default_rng(0).integers(1000, 5000, 100)
    table = [[f"{count:,}".replace(",", "."), f"{count % 7},5"] for count in counts]
    problem = opened(tmp_path, text(table, ";", ["a", "b"])).prepare()
    np.testing.assert_array_equal(problem.matrix, [counts, counts % 7 + 0.5])
    assert "as separating thousands" in said(problem)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (HEADER, "no table of numbers"),
        ("Dear all,\nthe data follow tomorrow.\n", "no table of numbers"),
        (bytes(range(256)) * 20, "binary"),
        ("x\n" + "1.5\n2.5\n-1\n" * 20, "at least two"),
        (CLEAN.replace(".", ","), "both its separator and its decimal mark"),
        (BODY.replace(".", ","), "both its separator and its decimal mark"),
        (with_line(40, "0.39,1,234.5,2,3"), "Line 41 .* 5 cells"),
        (with_line(1, ",".join("123456789" * 2)), "Line 2 .* cells"),
        (CLEAN + '1.2,"3', "quotation mark"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_unusable_table_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(DataError, match=cause) as error:
        opened(tmp_path, content).prepare()
    assert "table.csv" in str(error.value)


def test_a_high_pass_removes_the_drift_that_is_reported(tmp_path):
    noise = np.random.default_rng(0).laplace(size=(2000, 2))
    np.savetxt(tmp_path / "drift.txt", noise + np.linspace(0, 30, 2000)[:, None])
    dataset = load(tmp_path / "drift.txt")
    assert "drift" in said(dataset.prepare())
    with pytest.raises(ValueError, match="Set `sample_rate`"):
        dataset.prepare(high_pass=1)
    filtered = dataset.prepare(high_pass=0.5, sample_rate=100)
    assert "drift" not in said(filtered)
    assert np.corrcoef(filtered.matrix[0], noise[:, 0])[0, 1] > 0.98


@given(
    seed=st.integers(0, 10_000),
    names=st.lists(st.text("abxyé µ_=\"',;", min_size=1, max_size=6), min_size=2, max_size=6),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    digits=st.sampled_from(["%.17g", "%.6e", "%.2f", "%.3f"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Export\n\n", "# a comment; with, marks\n"]),
    header=st.booleans(),
    index=st.booleans(),
)
def test_a_written_table_reads_back(
    tmp_path_factory,
    seed,
    names,
    separator,
    decimal,
    digits,
    encoding,
    line_end,
    title,
    header,
    index,
):
    rng = np.random.default_rng(seed)
    names = [f"k{name.strip()}{n}" for n, name in enumerate(names)]
    names = [" ".join(name.split()) for name in names]
    values = rng.laplace(size=(60, len(names))) * 10.0 ** rng.integers(0, 4, len(names))
    values[rng.integers(60), 0] = 0.5  # leaves no doubt about the decimal mark
    content = title + pd.DataFrame(values, columns=names).to_csv(
        sep=separator, decimal=decimal, float_format=digits, header=header, index=index
    )
    folder = tmp_path_factory.mktemp("table")
    problem = opened(folder, content.replace("\n", line_end).encode(encoding)).prepare()
    np.testing.assert_array_equal(problem.matrix, np.char.mod(digits, values.T).astype(float))
    assert not header or problem.signal_names == names


def test_a_number_typed_in_full_width_digits_is_no_gap(tmp_path):
    content = text() + "1.2,\uff0d\uff11\uff0e\uff15,\uff12,3\n"
    assert list(opened(tmp_path, content).prepare().matrix[:, -1]) == [-1.5, 2, 3]
