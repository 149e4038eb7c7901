"""Text files as people save them, and those that must not be guessed at."""

import csv
import io
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from tables import file, read

import phasetype as ph
from phasetype.traces._io import _input

pytestmark = pytest.mark.no_kernels

TABLE = "name,wait,size\nJosé,1.5,7\nAnn,0,8\nBo,2000.25,9\n"
WAITS = [1.5, 0, 2000.25]


@pytest.mark.parametrize(
    "content",
    [
        *(TABLE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(TABLE.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n\n", "\n,,\n")),
        *(TABLE.replace(",", mark) for mark in (";", "\t", "|", " , ", "   ")),
        TABLE.strip(),
        TABLE.upper(),
        TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace(",", ";").replace(".", ",").replace("2000", "2.000"),
        TABLE.replace(",", ";").replace(".", ",").replace("2000", "2\u202f000"),
        TABLE.replace("2000.25", '"2,000.25"'),
        TABLE.replace("2000", "2'000"),
        TABLE.replace("1.5", '"1,5"').replace("2000.25", '"2000,25"'),
        TABLE.replace("Ann", ' "A, ""n""\n# n" '.strip()),
        TABLE.replace("Ann", '5" disk').replace("Bo", ' "B,o" '),
        TABLE.replace("Ann", "# a comment, with, commas\n  \nAnn"),
        TABLE.replace("José", "#1").replace("Ann", "#2").replace("Bo", "#3"),
        TABLE.replace("size\n", "size\n,[s],[kB]\n"),
        "Waits in March, 2024\n\nExported,2024-03-01\n" + TABLE,
        "Waits,,\n,,\n" + TABLE,
        "sep=;\n" + TABLE.replace(",", ";"),
        "# " + TABLE,
        TABLE.replace("Ann", "name,wait,size\nAnn").replace("Bo", "\ufeffname,wait,size\nBo"),
        TABLE.replace("Bo", "name,wait,size\nBo").replace(",", "   "),
        TABLE.replace("size\n", "size\n----,----,----\n") + "\n(3 rows affected)\n",
        TABLE.replace(",", " | ").replace("size\n", "size\n----+----+----\n") + "(3 rows)\n",
        f"```csv\n{TABLE}```\n",
        TABLE + "\x1a",
    ],
)
@pytest.mark.parametrize("column", ["wait", 2])
def test_a_table_as_people_save_it(content, column):
    assert read(content, column) == WAITS


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ("a,1.5\nb,2\n", {}, [1.5, 2]),
        (",0\n0,1.5\n1,2\n", {}, [1.5, 2]),
        ("x;y\na;1,234\nb;0,5\n", {}, [1.234, 0.5]),
        ("x;y\n1,234;0,5\n", {"column": "x"}, [1.234]),
        ("x\ty\na\t1.234\n", {}, [1.234]),
        ("1.234\n950\n", {}, [1.234, 950]),
        ("1.234\n950\n", {"decimal": ","}, [1234, 950]),
        ("1,234\n2,345\n", {"decimal": "."}, [1234, 2345]),
        ("1,234\n2,345\n", {"decimal": ","}, [1.234, 2.345]),
        ("1,234\n2,345\n", {"column": 2}, [234, 345]),
        ("1,234.5\n987.25\n1,000\n3\n", {}, [1234.5, 987.25, 1000, 3]),
        ("wait\n1,5\n2,25\n", {"column": "wait"}, [1.5, 2.25]),
        ("Wait Time,n\n1,2\n", {"column": "wait_time"}, [1]),
        ("wait,Wait\n1,2\n", {"column": "Wait"}, [2]),
        ("2023,2024\n1,2\n", {"column": "2024", "header": True}, [2]),
        ("n,время\n1,2\n".encode("cp1251"), {"column": "время", "encoding": "cp1251"}, [2]),
        ("a,b\nx,1\n#y,2\n", {"comments": False}, [1, 2]),
        ('"n" "wait"\n"1" 7 1.5\n"2" 8 2\n', {"column": "wait"}, [1.5, 2]),
        ('"x"\n"1" 1.5\n"2" 2\n', {}, [1.5, 2]),
        ('"n","wait"\n"1","5",\n"2","6",\n', {"column": "n"}, [1, 2]),
        ("Unnamed: 0,wait\n0,1.5\n1,2\n", {}, [1.5, 2]),
        ("0\n1.5\n0\n\n", {"header": True}, [1.5, 0]),
        (",0\n0,1\n\n,0\n", {}, [1, 0]),
        ("# wait\n1.5\n2\n", {"column": "wait"}, [1.5, 2]),
        ("#Fields: ip took\n#Date: 2024\na 15\nb 2\n", {"column": "took"}, [15, 2]),
        ("[17.5] 5\n[18.5] 6\n", {"column": 2}, [5, 6]),
        ("who,wait\nAnn,1\nMax,2\n", {}, [1, 2]),
        ("of,wait\nsum,1\nmean,2\nsum,3\nmean,4\n", {}, [1, 2, 3, 4]),
        ('wait,note\n1,"a\nTotal,2"\n', {}, [1]),
        ("\uff11\uff12\n1_000\n", {}, [12, 1000]),
    ],
)
def test_what_the_content_or_a_flag_settles(content, options, values):
    assert read(content, **options) == values


@pytest.mark.parametrize("skip_invalid", [False, True])
@pytest.mark.parametrize(
    ("content", "column", "cause"),
    [
        (TABLE, None, "several numeric columns: wait, size. Choose one with `column`"),
        (TABLE, "wiat", "no column 'wiat'.*name, wait, size"),
        (TABLE, 0, "count from 1"),
        ("a,a\n1,2\n", "a", "columns 1, 2 are all named"),
        ("1,234\n2,345\n", None, "`column`.*`decimal="),
        ('a,b\nx,950\ny,"1,234"\n', "b", "line 3: b is '1,234'.*`decimal="),
        ("a;b\nx;950\ny;1.234\n", "b", "line 3: b is '1.234'.*`decimal="),
        ("3 weeks\n2 months\n4 months\n5 years\n", None, "`column`"),
        ("a,b\nx,2:46\n", "b", 'line 2.*`time_format="%M:%S"`'),
        ("a,b\nx,2024-01-01 10:00:00\n", "b", "line 2.*`gaps=True`"),
        ("n,время\n1,2\n".encode("cp1251"), "время", "`encoding`"),
        ("a,b\n", "b", "empty"),
        ("<html></html>", None, "empty.*took '<html></html>' for a header"),
        ("id,cost\n1,$5\n2,$7\n", None, "the columns: id, cost. Choose"),
        ("timestamp,event\n1700000000,a\n", None, "`column`.*`gaps=True`"),
        ("a,b\n1,2\n1,2\nb,a\n2,1\n", "b", "line 4.*another table"),
        ("a,b\n1," + "x" * 2**21, "a", "line 2: over 1 MiB"),
        (bytes(range(256)), None, "not plain text"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_an_ambiguity_names_its_flag_and_is_never_skipped(content, column, cause, skip_invalid):
    with pytest.raises(ValueError, match=rf"t\.csv.*{cause}"):
        read(content, column, skip_invalid=skip_invalid)


@pytest.mark.parametrize(
    ("usual", "odd", "cause"),
    [
        ("x,1.5", "x,-3", ": b is -3, but durations cannot be negative"),
        ("x,1.5", "x,1,5", " has 3 fields"),
        ("x,1.5", "x", " has 1 field"),
        ("x,1.5", '"x,1.5', " has a quote that is not closed"),
        ("x,1.5", 'x,"1,234"', ": b is '1,234'"),
        ("x,1.5", 'x,"1,5"', ": b is '1,5'"),
        ("x,1.5", "x,150ms", ": b is '150ms', but other cells have no unit"),
        ("x,15", "x,0x10", ": b is '0x10', which is not a number"),
        ("x,2s", "x,3", ": b is '3', but other cells have a unit"),
        ("x;1,5", "x;1.234", ": b is '1.234'"),
        ("x;15", "x;1.234", ": b is '1.234'"),
        ("x\t1.234", "x\t1.234,5", ": b is '1.234,5'"),
    ],
)
def test_an_oddity_in_a_later_block_is_named(usual, odd, cause):
    before = 500_000
    content = f"a{usual[1]}b\n" + f"{usual}\n" * before + f"{odd}\n{usual}\n"
    with pytest.raises(ValueError, match=f"t.csv, line {before + 2}{cause}"):
        ph.summarize(ph.open_trace(file(content), "b"))


def test_joined_files_may_repeat_their_header_late_and_end_in_totals():
    content = ("a,b\n" + "x,1.5\n" * 174_761) * 2 + "Total,9\nMean,9\n"
    assert content[2 * _input.PIECE :] == ",9\n"
    with pytest.warns(ph.TraceWarning, match="as totals"):
        summary = ph.summarize(file(content))
    assert (summary.n, summary.max()) == (2 * 174_761, 1.5)


def test_a_decimal_comma_may_first_come_late():
    assert read("a;b\n" + "x;15\n" * 500_000 + "x;1,5\n")[-2:] == [15, 1.5]


def test_missing_and_skipped_rows_are_counted_apart():
    content = "a,b\nx,1\nx,\n\nx,NA\nx,nan\n,\nx,oops\nx,-1\nx,1,2\nx,2\n"
    trace = ph.open_trace(file(content), "b", skip_invalid=True)
    with pytest.warns(ph.TraceWarning) as caught:
        assert trace.read().values.tolist() == [1, 2]
    assert (trace.missing, trace.skipped) == (3, 3)
    missing, skipped = (str(warning.message) for warning in caught)
    assert "3 rows with a missing (empty or NA) cell. The first is at t.csv, line 3" in missing
    assert "3 invalid rows. The first: t.csv, line 8: b is 'oops'" in skipped


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("a,b\nx,1\ny,2\nTotal,3\n", "'Total', as a total"),
        ("a,b\nx,1\ny,2\n\nSum:,3\nMax,2\r\n# by Bo\n", "'Sum', 'Max', as totals"),
        ("a,b\nx,(null)\ny,1\nz,2\n", "1 row with a missing"),
        ("a,b\nx,[timeout]\ny,1\nz,2\n", "line 2: took .* for units"),
        (",b\nx,timeout\ny,1\nz,2\n", "line 2: took 'x, timeout' for a header"),
        ("x,timeout\ny,1\nx,2\n", "line 1: took 'x, timeout' for a header"),
        ("a,b\nx,1\n#y,7\nz,2\n", "line 3. If they are data, pass `comments=False`"),
        ("Waits\n\nseconds\n1\n2\n", "line 3: took 'seconds' for a header"),
        ("NA\n1\n2\n", "1 row with a missing"),
        ("1\n2\n-1\n", "EMpht's end mark"),
    ],
)
def test_a_row_that_is_left_out_is_reported(content, note):
    with pytest.warns(ph.TraceWarning, match=note):
        assert read(content) == [1, 2]


def test_rows_that_look_like_totals_are_reported():
    with pytest.warns(ph.TraceWarning, match="the last value, 15, is the sum of the others"):
        assert read("1\n2\n3\n4\n5\n15\n")[-1] == 15
    with pytest.warns(ph.TraceWarning) as caught:
        read("a,b\nx,1\nx Total,1\nGrand Total,1\n")
    assert "read the row 'x Total' as data" in str(caught[1].message)


@pytest.mark.parametrize("cell", ["1", "1s"])
def test_the_empty_lines_of_a_named_column_are_reported(cell):
    with pytest.warns(ph.TraceWarning, match="1 empty line, the first on line 3"):
        assert read(f"x\n{cell}\n\n{cell}\n{cell}\n\n", "x") == [1, 1, 1]
    assert read("x\r\r\n" + f"{cell}\r\r\n" * 3, "x") == [1, 1, 1]


def test_the_zero_that_pandas_puts_above_a_nameless_series_is_reported():
    content = "0\n" + "1.5\n" * 30
    with pytest.warns(ph.TraceWarning, match="read '0' as data.*`header=True`"):
        assert read(content) == read(content, header=False) == [0, *read(content, header=True)]


def test_names_cannot_command_the_terminal():
    with pytest.raises(ValueError, match=r"\\x1b\[2J") as caught:
        read("a\x1b[2J,b\n1,2\n")
    assert "\x1b" not in str(caught.value)


@given(
    rows=st.lists(
        st.tuples(st.text('ab é,;"\n\t', max_size=6), st.floats(1e-9, 1e9) | st.none()),
        min_size=1,
        max_size=60,
    ),
    delimiter=st.sampled_from(",;\t"),
    end=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    piece=st.integers(100, 400),
)
def test_what_python_writes_is_read_however_it_is_cut(
    rows, delimiter, end, quoting, encoding, piece
):
    rows = [("x", 0.5), *((f"x{name}", value) for name, value in rows), ("x", -1)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting)
    writer.writerows([("name", "wait"), *rows])
    trace = ph.open_trace(file(text.getvalue().encode(encoding)), "wait", skip_invalid=True)
    with pytest.MonkeyPatch.context() as patch, pytest.warns(ph.TraceWarning) as caught:  # noqa: PT031
        patch.setattr(_input, "PIECE", piece)
        values = trace.read().values
    assert_array_equal(values, [value for _, value in rows[:-1] if value is not None])
    assert trace.missing == sum(value is None for _, value in rows)
    assert f"line {text.getvalue().count(chr(10))}: wait is -1" in str(caught[-1].message)


@given(
    st.lists(st.sampled_from([*'019,.;"#\n\n\r\t -e:{}a\0é', "NA", "ms", "\n-1", "2024-01-01"])),
    st.sampled_from([{}, {"column": 2}, {"gaps": True}, {"column": 1, "skip_invalid": True}]),
)
def test_any_text_gives_durations_or_a_value_error(words, options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ph.TraceWarning)
        try:
            outcome = np.min(read("".join(words), **options))
        except ValueError as error:
            outcome = str(error)
    assert outcome.startswith("t.csv") if isinstance(outcome, str) else outcome >= 0
