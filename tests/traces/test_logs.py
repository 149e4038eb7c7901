"""From the rows of a log to durations."""

import csv
import gzip
import io
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import phasetype as ph

pytestmark = pytest.mark.no_kernels

LOG = """id,kind,size,at,wait
1,AGENT,10,2024-01-01,1
2, AGENT ,200,2024-02-01,2
3,HANG,10.0,2024-03-01,3
4,a=b,3000,2024-04-01,4
"""


def read(content, *column, **options):
    return ph.read_trace(io.StringIO(content), *column, **options).values.tolist()


def column_of(*cells):
    return "id\tx\n" + "".join(f"a\t{cell}\n" for cell in cells)


@pytest.mark.parametrize(
    ("where", "waits"),
    [
        ("kind=AGENT", [1, 2]),
        ("KIND == 'AGENT'", [1, 2]),
        ("kind!=AGENT", [3, 4]),
        ("kind=a=b", [4]),
        ("size=10", [1, 3]),
        ("size>10", [2, 4]),
        ("wait<=2", [1, 2]),
        ("at>=2024-03-01", [3, 4]),
        (["kind=AGENT", "size<100"], [1]),
        (["kind=HANG", "kind=a=b"], [3, 4]),
        ({"id": [1, 4]}, [1, 4]),
        ("kind!=AGENT or size>10", [2, 3, 4]),
        ("size>200 OR wait<2 or kind = HANG", [1, 3, 4]),
        ("kind='HANG' or kind='a=b'", [3, 4]),
        ("at<2024-02-01 or 4>=2024-04-01", [1, 4]),
        (["kind=AGENT or size=10", "wait>1"], [2, 3]),
        (["kind=AGENT", "id=2 or size>200"], [2]),
    ],
)
def test_where(where, waits):
    assert read(LOG, "wait", where=where) == waits


@pytest.mark.parametrize(
    ("where", "values"),
    [
        ("pass or fail=this or that", [1]),
        ("pass or fail=a=1 or b=2", [2]),
        (["pass or fail=a=1 or b=2", "pass or fail=this or that"], [1, 2]),
        ("pass or fail='a or x>1'", [3]),
        ("pass or fail=this or that or x>2", [1, 3]),
    ],
)
def test_an_or_may_be_part_of_a_name_or_a_value(where, values):
    text = "pass or fail,x\nthis or that,1\na=1 or b=2,2\na or x>1,3\n"
    assert read(text, "x", where=where) == values


def test_an_unknown_column_after_or_is_named():
    with pytest.raises(ValueError, match="no column 'seize' for `where`"):
        read(LOG, "wait", where="wait>1 or seize>10")
    with pytest.warns(ph.TraceWarning) as caught:
        read(LOG, "wait", where="kind!=HANG or seize>10")
    assert "has no column 'seize'" in str(caught[0].message)


@pytest.mark.parametrize("where", ["k=a or q>0", "q>0 or k=a"])
def test_a_cell_may_be_missing_or_faulty_only_if_another_alternative_holds(where):
    text = "k,q,x\na,,1\na,oops,2\nb,5,3\nb,0,4\nb,7,5\n"
    assert read(text, "x", where=where) == [1, 2, 3, 5]
    with pytest.warns(ph.TraceWarning, match="Left out 1 row .* line 7, in q"):
        assert read(text + "b,,6\nb,1,7\n", "x", where=where) == [1, 2, 3, 5, 7]
    with pytest.raises(ValueError, match="line 7: q is 'oops'"):
        read(text + "b,oops,6\nb,1,7\n", "x", where=where)


@given(st.lists(st.tuples(st.sampled_from("ab"), *[st.integers(0, 2)] * 2), max_size=30))
def test_alternatives_keep_the_rows_that_python_would(rows):
    rows = [("a", 0, 0), *rows]
    text = "k,p,q,x\n" + "".join(f"{k},{p},{q},{i}\n" for i, (k, p, q) in enumerate(rows))
    kept = [i for i, (k, p, q) in enumerate(rows) if (p > 1 or k == "a" or q < 1) and q < 2]
    assert read(text, "x", where=["q<2", "p>1 or k=a or q<1"]) == kept


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"where": "kind"}, "as in outcome=AGENT"),
        ({"where": "kind=agent"}, "left out 4 rows. The cells of kind include AGENT"),
        ({"where": "size>exit(1)"}, "needs a finite number"),
        ({"where": "at>5"}, "each cell is a date"),
        ({"start": "at"}, "go together"),
        ({"observed": "size"}, "line 2: size is '10', but must be 1 or 0"),
        ({"upper": "id", "truncated_below": 2}, "line 2: the value is 1, outside"),
        ({"unit": "years"}, "must be one of"),
        ({"decimal": ";"}, "`decimal`"),
        ({"encoding": "zip"}, "`encoding`"),
    ],
)
def test_options_that_cannot_apply_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        read(LOG, "wait", **options)


def test_a_filter_hides_bad_cells_and_reports_near_misses():
    with pytest.warns(ph.TraceWarning, match="took 'agent' for another value"):
        assert read("k,x\nAGENT,1\nHANG,oops\nagent,3\n", "x", where="k=AGENT") == [1]


def test_a_value_that_no_row_has_is_reported():
    with pytest.warns(ph.TraceWarning, match="No row has kind = 'HNAG'"):
        assert read(LOG, "wait", where="kind!=HNAG") == [1, 2, 3, 4]
    files = [io.StringIO("k,x\na,1\n"), io.StringIO("k,x\nb,2\n")]
    assert ph.summarize(ph.open_trace(files, where=["k=a", "k=b"])).n == 2


def test_where_reads_cells_as_their_column_is_written():
    assert read("k;x\n1,5;1\n2,5;2\n", "x", where="k!=1.5") == [2]
    assert read("k,x\n09:30,1\n10:30,2\n", "x", where="k>10:00", time_format="%H:%M") == [2]


def test_typed_durations():
    cells = {"0:02:46": 166, "150ms": 0.15, "1h 30min": 5400, "2,5 s": 2.5, "7µs": 7e-6, "0": 0}
    cells |= {"1 days 00:00:01.5": 86401.5, "PT1M0.5S": 60.5, "2:46.5": 166.5, "25:00:00": 90000}
    cells |= {"1-02:00:00": 93600, "2.00:00:01.5": 172801.5}
    assert read(column_of(*cells)) == list(cells.values())
    assert read(column_of("2s", "150ms", "3"), unit="ms") == [2000, 150, 3]
    assert read(column_of("2:46"), time_format="%M:%S") == [166]
    assert read(column_of("2:46"), time_format="%H:%M") == [9960]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S.%f%z",
        "%Y/%m/%d %H:%M:%S,%f UTC",
        "%Y-%m-%d %H:%M:%S.%f %z CET",
        "%d.%m.%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "[%d/%b/%Y:%H:%M:%S.%f %z]",
        "%a, %d %B %Y %H:%M:%S.%f",
    ],
)
@given(gaps=st.lists(st.integers(0, 10**12), min_size=1, max_size=5))
def test_gaps_between_timestamps(form, gaps):
    first = datetime(2024, 2, 28, 23, tzinfo=UTC)
    times = [first + timedelta(microseconds=int(total)) for total in np.cumsum([0, *gaps])]
    if "%z" in form:
        times = [time.astimezone(timezone(timedelta(hours=-i))) for i, time in enumerate(times)]
    cells = [time.strftime(form) for time in times]
    assert read(column_of(*cells), gaps=True) == [gap / 1e6 for gap in gaps]


def test_nanoseconds_since_1970_keep_their_digits():
    assert read(column_of(1700000000999999999, 1700000001000000002), "x", gaps=True) == [3]
    stamps = "2024-01-01 00:00:00.000000001", "2024-01-01 00:00:00.000000004"
    assert read(column_of(*stamps), gaps=True, unit="ns") == [3]


def test_a_missing_timestamp_is_counted():
    with pytest.warns(ph.TraceWarning, match="2 rows with a missing"):
        assert read(column_of("2024-01-01", "", "NaT", "2024-01-02"), gaps=True) == [86400]


def test_unix_time_keeps_its_fraction():
    cells = "1700000000.999999999", "NA", "1700000001.000000002", "1700000002"
    with pytest.warns(ph.TraceWarning, match="missing"):
        gaps = read("ts\n" + "\n".join(cells), "ts", gaps=True)
    assert gaps == pytest.approx([3e-9, 0.999999998], abs=1e-12)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("day,at\n2024-01-31,23:59:58\n2024-02-01,0:00:01.5\n", {"column": "day+at"}),
        ("2024-01-31 23:59:58,000 INFO\n2024-02-01 00:00:01,500 WARN\n", {"column": "1+2"}),
        ("d,t\n990131,23:59:58\n990201,0:00:01.5\n", {"column": "d+t", "time_format": "%y%m%d"}),
        ("timestamp,size\n1700000000,9\n1700000003.5,7\n", {}),
    ],
)
def test_timestamps_in_two_columns_or_known_by_their_name(content, options):
    assert read(content, gaps=True, **options) == [3.5]


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ("day,at\n2024-01-31,23:59:58\n2024-02-01,0:00:01\n", r"`column='day\+at'`"),
        ("20240131235959\n20240201000000\n", "`time_format='%Y%m%d%H%M%S'`"),
        ("2024-01-31 12:00:00,123\n2024-01-31 12:00:01,456\n", "decimal mark"),
    ],
)
def test_timestamps_that_may_be_misread_are_reported(content, advice):
    with pytest.warns(ph.TraceWarning, match=advice):
        read(content, gaps=True)


def test_gaps_go_on_across_blocks():
    times = np.cumsum(np.random.default_rng(0).exponential(size=120_000))
    assert_array_equal(read(column_of(*times.tolist()), "x", gaps=True), np.diff(times))


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["01/02/2024", "02/02/2024"], "line 2.*order of day, month and year. Pass `time_format`"),
        (["13/02/2024", "02/14/2024"], "line 3.*no valid date"),
        (["23:50:00", "7:10:00"], "line 3: x is over an hour earlier.*date\\+time"),
        (["2024-01-01 00:00", "2024-01-01 00:01", "2024-01-01 01:00Z"], "line 4.*time zone"),
        (["Q1", "Q2"], "`time_format`"),
    ],
)
def test_doubtful_timestamps_are_refused(cells, cause):
    with pytest.raises(ValueError, match=cause):
        read(column_of(*cells), "x", gaps=True)


def test_a_time_format_settles_dates():
    assert read(column_of("01/02/24", "02/02/24"), gaps=True, time_format="%d/%m/%y") == [86400]
    assert read(column_of(990228, 990301), "x", gaps=True, time_format="%y%m%d") == [86400]


def test_end_minus_start():
    log = "in,out\n7:02:55,7:05:41\n8:00:00,8:00:00.5\n"
    assert read(log, start="in", end="out") == [166, 0.5]
    log = "day,in,out\n2024-01-31,23:59:00,2024-02-01 00:01\n"
    assert read(log, start="day+in", end="out") == [120]
    with pytest.raises(ValueError, match="in must hold dates"):
        read(log, start="in+day", end="out")
    log = "in,out\n7:02:55,7:05:41\n"
    with pytest.raises(ValueError, match="line 2: in is 166 before out"):
        read(log, start="out", end="in")


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ({"weights": "n"}, {"weights": [2, 1, 3]}),
        ({"observed": "done"}, {"observed": [1, 0, 1]}),
        ({"censored": "done"}, {"observed": [0, 1, 0]}),
        ({"upper": "by"}, {"upper": [3, np.inf, 7]}),
        ({"truncated_below": "from"}, {"truncated_below": [1, 0, 4]}),
        ({"truncated_above": 50, "resolution": 1}, {"truncated_above": 50, "resolution": 1}),
    ],
)
def test_columns_that_say_how_values_were_observed(options, arguments):
    content = io.BytesIO(b"x,n,done,by,from\n2,2,yes,3,1\n5,1,0,inf,0\n7,3,TRUE,7,4\n")
    trace = ph.open_trace(content, "x", **options)
    expected = ph.fit(ph.Trace([2, 5, 7], **arguments), 1).loglik
    assert ph.fit(trace, 1).loglik == ph.fit(trace.read(), 1).loglik == expected


def test_an_interval_with_one_end_is_censored():
    with pytest.warns(ph.TraceWarning, match="2 intervals with one end missing"):
        trace = ph.read_trace(io.StringIO("l,r\n1,2\n3,NA\n,4\n"), upper="r")
    assert ph.fit(trace, 1).loglik == ph.fit(ph.Trace([1, 3, 0], upper=[2, np.inf, 4]), 1).loglik


def test_an_event_log_is_read_as_a_trace_is():
    text = "Shop 4\n\nTime;Down\n31.01.2024 23:00;0\n01.02.2024 01:00;1\n"
    log = ph.read_event_log(io.BytesIO(text.encode("utf-16")), unit="h")
    assert (log.times.tolist(), log.down.tolist()) == ([0, 2], [0, 1])
    log = ph.read_event_log(io.StringIO("time;down\n0;0\n1,500;1\n"))
    assert log.times.tolist() == [0, 1.5]


@pytest.mark.filterwarnings("ignore::phasetype.FitWarning")
def test_the_shared_logs_fit_as_their_values_do(traces):
    folder = traces / "as-found"
    calls = ph.open_trace(folder / "calls.csv", "ser_time", where="outcome=AGENT")
    fit, clean = ph.fit(calls, 8), ph.fit(traces / "callcentre.txt", 8)
    assert (fit.n, fit.zeros) == (27_162, 85)
    zeros = 85 * np.log(85 / 27_162) + 27_077 * np.log(27_077 / 27_162)
    assert fit.loglik - zeros == pytest.approx(clean.loglik, rel=1e-9)

    rows = csv.DictReader((folder / "llm_requests.csv").read_text().splitlines())
    gaps = np.diff(np.array([row["TIMESTAMP"] for row in rows], "M8[ns]"))
    requests = ph.open_trace(folder / "llm_requests.csv", gaps=True)
    assert ph.fit(requests, 4).loglik == ph.fit(gaps / np.timedelta64(1, "s"), 4).loglik

    sizes = np.array(gzip.decompress((folder / "nasa_all.txt.gz").read_bytes()).split(), float)
    assert ph.fit(folder / "nasa_all.txt.gz", 4).loglik == ph.fit(sizes, 4).loglik
