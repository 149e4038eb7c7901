"""Zones in their own columns, short years, numbers with a unit, and the times of libraries."""

import io
from datetime import datetime, timedelta

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from tables import FORMATS, file, read, read_noting, saved

import phasetype as ph

pytestmark = pytest.mark.no_kernels

#: Across the start of summer time, 30 seconds apart.
LOCAL = [datetime(2026, 3, 29, 1, 59, 40), datetime(2026, 3, 29, 3, 0, 10)]


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize(
    ("name", "zones"),
    [
        ("zone", ["+01:00", "+02:00"]),
        ("offset", ["-0500", "-0400"]),
        ("tz", ["UTC", "GMT+1"]),
        ("utc_offset", [5.5, 6.5]),
        ("tz_offset_minutes", [0, 60]),
    ],
)
def test_a_zone_beside_the_timestamps_is_applied(kind, name, zones):
    assert read(saved({"at": LOCAL, name: zones}, kind), "at", gaps=True) == [30]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("a [29/Mar/2026:01:59:40 +0100] 5\nb [29/Mar/2026:03:00:10 +0200] 6\n", {"gaps": True}),
        (
            "a [29/Mar/2026:01:59:40 +0100] 5\nb [29/Mar/2026:03:00:10 +0200] 6\n",
            {"gaps": True, "column": "2+3"},
        ),
        (
            "2026-03-29 01:59:40 +0100 a\n2026-03-29 03:00:10 +0200 b\n",
            {"gaps": True, "column": "1+2"},
        ),
        ("tz,n,at\n+01,1,2026-03-29 01:59:40\n+02,2,2026-03-29 03:00:10\n", {"gaps": True}),
        (
            "a,a_tz,b,b_tz\n2026-03-29 01:59:40,+0100,2026-03-29 03:00:10,+0200\n",
            {"start": "a", "end": "b"},
        ),
        (
            "a,b,zone\n2026-03-29 01:59:40,2026-03-29 03:00:10,Europe/Paris\n",
            {"start": "a", "end": "b"},
        ),
        (
            "a,b,tz\n2026-03-29 01:59:40,,+01:00\n",
            {"start": "a", "end": "b", "as_of": "2026-03-29 01:00:10Z"},
        ),
        # These have no zone to apply.
        ("at,tz\n2026-03-29T01:00:00Z,+01:00\n2026-03-29T01:00:30Z,+02:00\n", {"gaps": True}),
        ("at,tz\n2026-03-29 01:00:00,CET\n2026-03-29 01:00:30,CET\n", {"gaps": True}),
        ("at,offset\n2026-03-29 01:00:00,1\n2026-03-29 01:00:30,2\n", {"gaps": True}),
        ("at,change\n2026-03-29 01:00:00,+1\n2026-03-29 01:00:30,-1\n", {"gaps": True}),
        ("at,sum\n2026-03-29 01:00:00,-1000\n2026-03-29 01:00:30,-1200\n", {"gaps": True}),
        ("utc,tz\n2026-03-29 01:00:00,+01:00\n2026-03-29 01:00:30,+02:00\n", {"gaps": True}),
        ("at,verb\n2026-03-29 01:00:00,GET\n2026-03-29 01:00:30,POST\n", {"gaps": True}),
    ],
)
def test_zones_as_logs_write_them(content, options):
    assert read_noting(content, **options)[0].values.tolist() == [30]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("2026-03-29 01:59:40,CET\n2026-03-29 03:00:10,CEST\n", "line 3.*no certain offset"),
        ("2026-10-25 01:30:00,Europe/Paris\n2026-10-25 02:30:00,Europe/Paris\n", "line 3.*change"),
    ],
)
def test_a_zone_without_one_offset_is_refused(rows, cause):
    with pytest.raises(ValueError, match=cause):
        read("at,zone\n" + rows, gaps=True, skip_invalid=True)


@pytest.mark.parametrize(
    "form",
    [
        "%d/%b/%y %I:%M %p",
        "%d-%b-%y %I.%M.%S %p",
        "%m/%d/%y %H:%M",
        "%d/%m/%y %H:%M",
        "%d.%m.%y %H:%M",
        "%b %d, %y %H:%M",
    ],
)
@pytest.mark.parametrize("first", [datetime(2026, 3, 30, 23), datetime(1999, 12, 30, 23)])
def test_years_of_two_digits(form, first):
    starts = [first, first + timedelta(days=1)]
    rows = (f"{start:{form}}\t{start + timedelta(hours=50):{form}}\n" for start in starts)
    assert read("a\tb\n" + "".join(rows), start="a", end="b", unit="h") == [50, 50]


@pytest.mark.parametrize(
    ("cells", "form"),
    [
        ("01/02/26 02/02/26", "%d/%m/%y"),
        ("26/03/01 26/03/02", "%y/%m/%d"),
        ("99-03-01 99-03-02", "%y-%m-%d"),
    ],
)
def test_a_short_date_of_unclear_order_needs_a_format(cells, form):
    for content, options in (
        (cells.replace(" ", "\n"), {"gaps": True}),
        ("a,b\n" + cells.replace(" ", ","), {"start": "a", "end": "b"}),
    ):
        with pytest.raises(ValueError, match=r"order of day, month and year\. Pass `time_format`"):
            read(content, **options, skip_invalid=True)
        assert read(content, **options, time_format=form) == [86400]


@pytest.mark.parametrize("kind", FORMATS)
def test_numbers_are_converted_from_their_own_unit(kind):
    content = saved(
        {"a": [1772442000000, 1772442090000], "b": [1772442030000, 1772442096000]}, kind
    )
    assert read(content, "a", gaps=True) == [90_000]
    assert read(content, "a", gaps=True, time_unit="ms") == [90]
    assert read(content, start="a", end="b", time_unit="ms", unit="min") == [0.5, 0.1]
    assert read(content, "a", gaps=True, time_unit="ms", unit="us") == [9e7]
    with pytest.raises(ValueError, match="pass `time_unit='ms'`"):
        read(content, start="a", end="b", unit="s")


def test_a_unit_is_never_ignored_in_silence():
    with pytest.warns(ph.TraceWarning, match="taken to be in min already.*`time_unit`"):
        assert read("0\n120\n", gaps=True, unit="min") == [120]
    with pytest.raises(ValueError, match=r"unit of timestamps.*`scale`"):
        read("0\n120\n", time_unit="ms")
    log = ph.read_workload(
        file("at,took\n1772442000000,2\n1772442001000,2\n"), 1, 2, time_unit="ms"
    )
    assert log.replay().waits.tolist() == [0, 1]


def workbook(days, number_format, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    book.active["B3"] = "took"
    for row, value in enumerate(days, 4):
        book.active.cell(row, 2, value).number_format = number_format
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize("epoch", [None, CALENDAR_MAC_1904])
@pytest.mark.parametrize("number_format", ["h:mm:ss", "[h]:mm:ss", "mm:ss.0", "d hh:mm"])
@pytest.mark.parametrize("first", [166, 90_000])
def test_spreadsheet_times_keep_their_days_and_digits(number_format, epoch, first):
    seconds = [first, 86_400, 93_784.000_25, 59.5 * 86_400, 60.5 * 86_400, 3.5e7, 0.012_345_6]
    content = workbook([each / 86_400 for each in seconds], number_format, epoch)
    assert read(content, "took") == pytest.approx(seconds, rel=1e-14)


def test_spreadsheet_dates_keep_their_microseconds():
    content = workbook([46_083.5, 46_083.5 + 2.000_25 / 86_400], "yyyy-mm-dd h:mm:ss")
    # A double holds such a date to 0.6 microseconds, and openpyxl writes 16 digits of it.
    assert read(content, "took", gaps=True) == pytest.approx([2.000_25], abs=1.5e-6)


@pytest.mark.parametrize(
    ("times", "gaps"),
    [
        (pa.array([datetime(2262, 4, 11), datetime(2262, 4, 13), None]), [2 * 86_400e9]),
        (pa.array([1, 4, None], pa.timestamp("ns")), [3]),
    ],
)
def test_parquets_old_timestamps_neither_wrap_nor_lose_digits(times, gaps):
    stream = io.BytesIO()
    pq.write_table(pa.table({"at": times}), stream, use_deprecated_int96_timestamps=True)
    assert read_noting(stream.getvalue(), gaps=True, unit="ns")[0].values.tolist() == gaps


def test_a_signed_column_with_another_name_is_no_zone(tmp_path):
    rows = [f"2024-03-01 {8 + 2 * i:02}:00:00,+0{i % 2}:30" for i in range(3)]
    (path := tmp_path / "t.csv").write_text("\n".join(["departed,delay", *rows, ""]))
    with pytest.warns(ph.TraceWarning, match=r"name both, as in departed\+delay"):
        assert ph.read_trace(path, "departed", gaps=True).values.tolist() == [7200, 7200]
    assert ph.read_trace(path, "departed+delay", gaps=True).values.tolist() == [3600, 10800]
