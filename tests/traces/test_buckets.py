"""Cumulative histograms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tables import FORMATS, file, read, read_noting, saved

import phasetype as ph
from phasetype.traces._io import _input

pytestmark = pytest.mark.no_kernels

OPTIONS = {"column": "le", "weights": "count", "cumulative": True}
BUCKETS = [(0, 1, 5), (1, 2, 3), (2, math.inf, 2)]
METRICS = """# HELP took The time of a request.
# TYPE took histogram
took_bucket{path="/a,{b}",le="1"} 5
took_bucket{path="/a,{b}",le="2.0"} 8 1772442000000
took_bucket{path="/a,{b}",le="+Inf"} 1e+01
took_sum{path="/a,{b}"} 14.5
took_count{path="/a,{b}"} 10
up 1
"""


def buckets(trace):
    columns = trace.values, trace._chunk.limits.upper, trace.weights
    return list(zip(*(column.tolist() for column in columns), strict=True))


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("bounds", [["+Inf", "1", "2"], ["Infinity", "1000ms", "2s"]])
def test_each_bucket_is_an_interval_with_its_own_count(kind, bounds):
    content = saved({"le": bounds, "count": [10, 5, 8]}, kind)
    assert buckets(ph.read_trace(file(content), **OPTIONS)) == BUCKETS


@given(st.lists(st.integers(0, 9), min_size=2, max_size=30), st.integers(1, 3), st.randoms())
def test_series_in_any_order_are_added(counts, series, random):
    counts = [*counts, 1]
    bounds = [*range(len(counts) - 1), math.inf]
    rows = [f"{b},{n}\n" for b, n in zip(bounds, np.cumsum(counts), strict=True)] * series
    random.shuffle(rows)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_input, "PIECE", 100)
        trace, notes = read_noting("le,count\n" + "".join(rows), **OPTIONS)
    expected = zip([0, *bounds], bounds, counts, strict=False)
    assert buckets(trace) == [(a, b, n * series) for a, b, n in expected if n]
    assert (f"{series} series" in notes) == (series > 1)


def test_each_group_is_a_histogram_and_fails_alone():
    rows = "a,1,4\nb,2,4\nc,1,5\na,inf,8\nb,inf,8\nc,inf,4\n"
    trace = ph.open_trace(file("host,le,count\n" + rows), **OPTIONS, skip_invalid=True)
    with pytest.warns(ph.FitWarning):
        fits = ph.fit_many(trace, 1, by="host")
    means = [fit.dist.mean() for fit in fits.values()]
    assert means == pytest.approx([1 / math.log(2), 2 / math.log(2)])
    assert "line 7: count is 4 up to inf, but 5 up to 1" in fits.failures["c"]


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        ("1,5\n2,4\n+Inf,9\n", {}, "line 3.*cannot decrease"),
        ("1,5\n2,4\n+Inf,9\n", {"skip_invalid": True}, "cannot decrease"),
        ("1,5\n+Inf,9\n2,4\n+Inf,9\n", {}, "different buckets. Part them with `by`"),
        ("-2,5\n+Inf,9\n", {}, "negative"),
        ("1,5\n+Inf,inf\n", {}, "finite"),
        ("1,0\n+Inf,0\n", {}, "empty"),
        ("1,5\n+Inf,9\n", {"where": "count>9"}, "`where` left out 2 rows"),
        ("1,5\n+Inf,9\n", {"resolution": 1}, "leave out `resolution`"),
    ],
)
def test_counts_that_are_no_histogram_are_refused(rows, options, cause):
    with pytest.raises(ValueError, match=cause):
        read("le,count\n" + rows, **OPTIONS, **options)


def test_a_missing_last_bucket_is_reported():
    trace, notes = read_noting("le,count\n1,5\n2,8\n", **OPTIONS, scale=2)
    assert (buckets(trace), "no bucket +Inf" in notes) == ([(0, 2, 5), (2, 4, 3)], True)


@pytest.mark.parametrize(
    "content", ["le,n\n1,5\n2,8\n", "x,cum_n\n2,8\n1,5\n", "x,n\n1,5\ninf,8\n"]
)
def test_a_file_that_shows_that_it_is_cumulative_needs_the_flag(content):
    with pytest.raises(ValueError, match="pass `cumulative=True`"):
        read(content, 1, weights=2, skip_invalid=True)


def test_counts_that_only_rise_are_pointed_out():
    content = "x,n\n1,50\n2,75\n3,87\n4,93\n"
    with pytest.warns(
        ph.TraceWarning, match="pass `cumulative=True`; and if not, `cumulative=False`"
    ):
        assert read(content, 1, weights=2) == read(content, 1, weights=2, cumulative=False)
    assert read(content + "5,3\n", 1, weights=2) == [1, 2, 3, 4, 5]


def test_the_metrics_of_a_service_are_read():
    assert buckets(ph.read_trace(file(METRICS), cumulative=True)) == BUCKETS
    with pytest.raises(ValueError, match="Pass `cumulative=True`"):
        read(METRICS)
    both = METRICS + METRICS.replace("took", "size")
    with pytest.raises(ValueError, match=r'size, took\. Choose one with `where="metric='):
        read(both, cumulative=True)
    assert buckets(ph.read_trace(file(both), cumulative=True, where="metric=took")) == BUCKETS
