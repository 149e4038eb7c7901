"""Rows that have not ended, codes of a status, and codes for no value."""

import re
from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tables import FORMATS, file, read, read_noting, saved

import phasetype as ph
from phasetype.traces._io import _input

pytestmark = pytest.mark.no_kernels

DAY = datetime(2026, 3, 2)
ENDS = {"start": "opened", "end": "closed"}


def at(hour):
    return None if hour is None else DAY + timedelta(hours=hour)


def seen(trace):
    return trace.values.tolist(), trace._chunk.limits.observed.tolist()


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("ends", [[11, None, 16], [None, None, None]])
def test_open_rows_are_censored_in_every_format(kind, ends):
    content = saved({"opened": [at(9), at(12), at(13)], "closed": list(map(at, ends))}, kind)
    trace = ph.read_trace(file(content), **ENDS, unit="h", as_of=at(18))
    assert seen(trace) == (([2, 6, 3], [1, 0, 1]) if ends[0] else ([9, 6, 5], [0, 0, 0]))


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ("2026-03-02 22:00,2026-03-02 23:00\n2026-03-02 21:00,", {"as_of": date(2026, 3, 3)}),
        ("2026-03-02 22:00,2026-03-02 23:00\n2026-03-02 21:00", {"as_of": "2026-03-03"}),
        (
            "2026-03-02 22:00,2026-03-02 23:00\n2026-03-02 21:00,NULL",
            {"as_of": np.datetime64("2026-03-03T00")},
        ),
        (
            "2026-03-02T09:00Z,2026-03-02T10:00Z\n2026-03-02T15:00Z,",
            {"as_of": "2026-03-02 19:00+01:00"},
        ),
        (
            "2026-03-02T09:00Z,2026-03-02T10:00Z\n2026-03-02T15:00Z,",
            {"as_of": at(20).replace(tzinfo=timezone(timedelta(hours=2)))},
        ),
        ("13/02/2026 09:00,13/02/2026 10:00\n02/03/2026 15:00,", {"as_of": "02/03/2026 18:00"}),
        (
            "02/03/26 09:00,02/03/26 10:00\n02/03/26 15:00,",
            {"as_of": at(18), "time_format": "%d/%m/%y %H:%M"},
        ),
        ("9:00:00,10:00:00\n15:00:00,", {"as_of": "18:00:00"}),
        ("9,10\n15,", {"as_of": 18, "time_unit": "h"}),
        ("9,10\n15,-1", {"as_of": 18.0, "time_unit": "h", "missing": -1}),
        ("0,3600000\n3600000,", {"as_of": datetime(1970, 1, 1, 4, tzinfo=UTC), "time_unit": "ms"}),
        (
            "2026-03-02 09:00,2026-03-02 10:00\n2026-03-02 15:00,Open",
            {"as_of": at(18), "missing": "open"},
        ),
        (
            "2026-03-02 09:00,2026-03-02 10:00\n2026-03-02 15:00,1900-01-01 00:00:00",
            {"as_of": at(18), "missing": "1900-01-01"},
        ),
    ],
)
def test_the_time_is_given_as_the_file_has_it_or_as_iso(rows, options):
    trace = ph.read_trace(file(f"opened,closed\n{rows}\n"), **ENDS, unit="h", **options)
    assert seen(trace) == ([1, 3], [1, 0])


@pytest.mark.parametrize(
    ("start", "as_of", "cause"),
    [
        ("2026-03-02T09:00Z", "2026-03-02 18:00", "Write it with an offset"),
        ("2026-03-02T09:00", "2026-03-02 18:00Z", "each timestamp is a date without a time zone"),
        ("1772442000", "2026-03-02 18:00Z", "pass `time_unit`"),
        ("2026-03-02T09:00", 18, "which is a number"),
        ("2026-03-02T09:00", "02/03/2026", "no clear time"),
        ("2026-03-02T09:00", "", "no clear time"),
        ("2026-03-02T09:00", [1], "must be a time"),
        ("2026-03-02T09:00", "2025-03-02", "empty.*1 row with a start after `as_of`"),
    ],
)
def test_a_time_that_does_not_suit_the_file_is_refused(start, as_of, cause):
    with pytest.raises(ValueError, match=cause):
        read(f"opened,closed\n{start},\n", **ENDS, as_of=as_of)


@given(
    rows=st.lists(st.tuples(st.integers(0, 30), st.none() | st.integers(0, 20)), max_size=40),
    piece=st.integers(100, 300),
)
def test_a_file_is_read_as_it_stood_at_that_time(rows, piece):
    rows, now = [(0, 1), *rows], 20
    starts, ends = zip(*((s, None if took is None else s + took) for s, took in rows), strict=True)
    content = saved({"opened": list(map(at, starts)), "closed": list(map(at, ends))}, "csv")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_input, "PIECE", piece)
        trace, notes = read_noting(content, **ENDS, unit="h", as_of=at(now))
    born = [(s, 99 if e is None else e) for s, e in zip(starts, ends, strict=True) if s <= now]
    assert seen(trace) == ([min(e, now) - s for s, e in born], [e <= now for _, e in born])
    assert ("start after `as_of`" in notes) == (max(starts) > now)
    assert ("end after `as_of`" in notes) == any(now < e < 99 for _, e in born)


CELLS = ["", "1", "2", "-1", "0", "inf", "1e308", "x", "All", "5ms", "9:00:00", "+0100", "CET", "%"]
CELLS += ["2026-03-02 09:00", "9999-12-31", "13/03/26", "Europe/Paris", "; a"]
OPTIONS = [
    {"start": "a", "end": "b", "as_of": "2026-03-03"},
    {"start": "a", "end": "b", "as_of": 5, "time_unit": "d", "observed": "tz=2"},
    {"start": "a+b", "end": "a+tz", "as_of": "2026-03-03"},
    {"column": "a", "gaps": True, "time_unit": "w", "unit": "ns"},
    {"column": "a", "weights": "b", "cumulative": True},
    {"column": "a", "weights": "b"},
    {"column": "b"},
]


@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=3, max_size=3), max_size=6),
    st.sampled_from(OPTIONS),
    st.sampled_from([{}, {"missing": [-1, "x"]}, {"skip_invalid": True}]),
)
def test_any_cells_give_durations_or_a_value_error(rows, options, more):
    content = "\n".join(map(",".join, [["a", "b", "tz"], *rows]))
    try:
        outcome = read_noting(content, **options, **more)[0].values.min()
    except ValueError as error:
        outcome = str(error)
    assert re.match(r"t\.csv|.*weights", outcome) if isinstance(outcome, str) else outcome >= 0


def test_a_status_and_a_date_of_its_own_decide_which_rows_are_open():
    content = "in,out,status\n1,3,done\n2,5,dropped\n4,,new\n5,,\n6,,done\n,,new\n"
    trace, notes = read_noting(content, start="in", end="out", observed="status=done", as_of=10)
    assert seen(trace) == ([2, 3, 6, 5], [1, 0, 0, 0])
    assert "2 rows with a missing" in notes
    content = "day,in,out\n2026-03-02,9:00:00,10:00:00\n2026-03-02,15:00:00,\n"
    trace = ph.read_trace(file(content), start="day+in", end="day+out", unit="h", as_of=at(18))
    assert seen(trace) == ([1, 3], [1, 0])


def test_each_group_has_its_own_open_rows():
    content = "team,opened,closed\na,0,2\nb,1,2\na,4,\nb,9,\n"
    fits = ph.fit_many(ph.open_trace(file(content), **ENDS, as_of=10), 1, by="team")
    assert [fit.dist.mean() for fit in fits.values()] == pytest.approx([8, 2])


def test_an_end_in_the_year_9999_is_pointed_out():
    content = "opened,closed\n2026-03-01,2026-03-02\n2026-03-01,9999-12-31\n"
    assert "line 3: closed is in the year 9999" in read_noting(content, **ENDS)[1]
    assert seen(read_noting(content, **ENDS, unit="d", as_of="2026-03-04")[0]) == ([1, 3], [1, 0])


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize(
    ("codes", "options"),
    [
        ([2, 1, 3], {"observed": ["status=2", "status=3"]}),
        ([2.0, 1.0, 3.0], {"observed": "status=2,3"}),
        ([2, 1, 3], {"observed": {"status": [2, 3]}}),
        ([2, 0, 3], {"observed": "status>0"}),
        (["dead", "alive", "dead"], {"observed": "Status = dead"}),
        (["Won't fix", "Open, new", "Done"], {"censored": "status=Open, new"}),
        (["Done", None, "Duplicate"], {"observed": "status!="}),
    ],
)
def test_codes_say_which_durations_ended(kind, codes, options):
    content = saved({"time": [5, 7, 9], "status": codes}, kind)
    content = content.replace(b",Open, new", b',"Open, new"') if kind == "csv" else content
    assert seen(ph.read_trace(file(content), "time", **options)) == ([5, 7, 9], [1, 0, 1])


def test_a_name_may_have_an_equals_sign():
    content = "time,event=1,status (2=dead),t<5\n5,1,2,1\n7,0,1,0\n"
    for observed in "event=1", "status (2=dead)=2", "t<5":
        assert seen(ph.read_trace(file(content), 1, observed=observed)) == ([5, 7], [1, 0])


def test_a_missing_or_misspelt_status_is_reported():
    trace, notes = read_noting("t,s\n1,dead\n2,\n3,Dead\n", "t", observed=["s=dead", "s=deed"])
    assert seen(trace) == ([1, 3], [1, 0])
    assert all(text in notes for text in ("1 row with a missing", "took 'Dead'", "s = 'deed'"))


@pytest.mark.parametrize("codes", ["1 2 2", "0 1 2", "alive dead dead"])
def test_other_codes_than_flags_are_named_and_never_skipped(codes):
    content = saved({"t": [1, 2, 3], "s": codes.split()}, "csv")
    names = ", ".join(sorted(set(codes.split())))
    with pytest.raises(ValueError, match=f"Its codes are {names}.*`observed='s=VALUE'`"):
        read(content, "t", observed="s", skip_invalid=True)


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize(
    ("cells", "missing"),
    [
        ([-1, 3, 4], -1),
        ([-999.0, 3.0, 4.0], "-999"),
        ([3, 9999, 4], "9.999e3"),
        (["?", "3", "4"], "?"),
        (["-1.00", "3s", "4s"], [-1, "x"]),
        (["Unknown", "3", "4"], "unknown"),
    ],
)
def test_a_code_is_a_missing_cell(kind, cells, missing):
    trace = ph.open_trace(file(saved({"x": cells}, kind)), "x", missing=missing)
    with pytest.warns(ph.TraceWarning, match=r"1 row with a missing \(empty, NA.* or"):
        assert trace.read().values.tolist() == [3, 4]
    assert trace.missing == 1


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("3\n4\n-1\n", {"missing": -1}),
        ("unknown\n3\n4\n", {"missing": "unknown"}),
        ("a;x\nb;-99,90\nc;3,0\nd;4\n", {"missing": -99.9}),
        ('a,x\nb,"9,999"\nc,3\nd,4\n', {"missing": 9999, "decimal": "."}),
        ("3 1\n5 -1\n4 1\n", {"missing": -1, "column": 1, "weights": 2}),
        ("3 -1\n-1 -1\n4 -1\n", {"missing": -1, "column": 1}),
        ("x,e\n3,1\n5,9\n4,0\n", {"missing": 9, "column": "x", "observed": "e"}),
        ("x,n\n3,1\n5,-1\n4,0\n", {"missing": -1, "column": "x", "where": "n<2"}),
        (
            "t\n1700000000000000001\n0\n1700000000000000004\n1700000000000000008\n",
            {"missing": 0, "gaps": True, "column": "t"},
        ),
        (saved({"x": pa.array(np.float32([3, 99.9, 4]))}, "parquet"), {"missing": 99.9}),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_code_counts_in_any_column_that_is_read(content, options):
    trace, notes = read_noting(content, **options)
    assert trace.values.tolist() == [3, 4]
    assert notes.startswith("Left out 1 row with a missing")


@pytest.mark.parametrize(
    ("content", "options", "remedy"),
    [
        ("a,x\nb,1\nc,-999\n", {}, "pass `missing=-999`"),
        ("a,x\nb,1\nc,inf\n", {}, "mark it with `observed`"),
        ("a,x\nb,1\nc,>60\n", {}, "a bound"),
        ("a,x\nb,1\nc,60+\n", {}, "a bound"),
        ("a,x\nb,1\nc,2\nd,150ms\n", {}, "Pass the `unit`"),
        ("a,x\nb,1\nc,2\nd,3\ne,1,5\nf,2,5\n", {"column": 2}, "2 of 5 rows have such a fault"),
        ("x,n\n1,5\n2,4\nMore,30\n", {"column": "x", "weights": "n"}, r"Fix the row\."),
        ("x\n1\n2\noops\n4\n", {"gaps": True}, r"Fix the row\."),
        ("opened,closed\n23:50:00,0:10:00\n", ENDS, "next day"),
        ("opened,closed\n5,7\n6,0\n", ENDS, "`missing`, together with `as_of`"),
        ("opened,closed\n2026-03-01,2026-03-02\n2026-03-01,open\n", ENDS, "`missing`, together"),
        ("x\n13/02/2024\n02/14/2024\n", {"gaps": True}, "other order"),
    ],
)
def test_skipping_is_not_advised_where_it_would_bias_the_answer(content, options, remedy):
    with pytest.raises(ValueError, match=remedy) as caught:
        read(content, **options)
    assert "skip_invalid" not in str(caught.value)
