"""The engine's pass over censored, truncated and rounded values, against plain Python."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import phasetype as ph
from phasetype import _core
from phasetype.traces._chunk import BLOCK, Chunk, Limits, columns_of
from phasetype.traces._scan import summary_and_terms

INF = math.inf


def ends(x, observed, upper, tick, lead):
    high = upper if observed else INF
    return (max(x - lead, 0), x + tick - lead) if tick and high == x else (x, high)


def is_valid(x, weight, observed, upper, below, above, tick, lead):
    if not (0 <= x < INF and 0 <= weight < INF and 0 <= below < above and upper >= x):
        return False
    if observed not in (0, 1) or not (observed or upper in (x, INF)):
        return False
    low, high = ends(x, observed, upper, tick, lead)
    if low == high:
        return below <= x <= above
    return high > below and low < above and (high < INF or x >= below)


def tallied(rows, tick, lead):
    """The weight of each exact value and interval, and that of each window."""
    seen, windows = Counter(), Counter()
    for x, weight, observed, upper, below, above in rows:
        low, high = ends(x, observed, upper, tick, lead)
        seen[max(low, below), min(high, above)] += weight
        windows[below, above] += weight * (high > 0 and (below, above) != (0, INF))
    return +seen, +windows


def tallied_by_the_engine(trace):
    summary, terms = summary_and_terms(trace, 1)
    seen, windows = Counter({(0, 0): terms.zeros}), Counter()
    for table, rows in (seen, terms.seen), (windows, terms.windows):
        for low, high, weight in rows.tolist():
            table[low, high] += weight
    assert summary._rest.entered == sum(w for (low, _), w in windows.items() if low > 0)
    return +seen, +windows


def drawn(rng, size, tick, lead):
    """Columns on a grid, on which sums are exact, with each one left out or constant at times."""
    x = rng.integers(0, 24, size) / 4
    upper = np.choose(rng.integers(0, 3, size), [x, INF, x + rng.integers(1, 9, size) / 4])
    options = {
        "weights": [None, rng.integers(0, 4, size)],
        "observed": [None, rng.random(size) < rng.choice([0.02, 0.6, 1])],
        "upper": [None, upper, x + 0.5, np.full(size, 7.0)],
        "truncated_below": [None, 0.75, rng.integers(0, 3, size) / 2],
        "truncated_above": [None, 5.25, rng.choice([3, 5.5, INF], size)],
    }
    given = {name: ways[rng.integers(len(ways))] for name, ways in options.items()}
    usual = 1, True, x, 0, INF
    columns = [b if a is None else a for a, b in zip(given.values(), usual, strict=True)]
    rows = np.column_stack(np.broadcast_arrays(x, *columns)).tolist()
    valid = np.array([is_valid(*row, tick, lead) for row in rows])
    given = {name: a[valid] if np.ndim(a) else a for name, a in given.items()}
    return x[valid], given, [row for row, is_kept in zip(rows, valid, strict=True) if is_kept]


@pytest.mark.usefixtures("isa")
@given(
    st.integers(0, 2**32),
    st.sampled_from([40, 64, 129, 700, 2600]),
    st.sampled_from([None, "nearest", "down", "up"]),
)
def test_every_value_and_window_arrives_with_its_weight(seed, size, rounding):
    tick, lead = (0.5, {"nearest": 0.25, "down": 0, "up": 0.5}[rounding]) if rounding else (0, 0)
    x, options, rows = drawn(np.random.default_rng(seed), size, tick, lead)
    if sum(row[1] for row in rows):
        trace = ph.Trace(x, **options, resolution=tick or None, rounding=rounding or "up")
        assert tallied_by_the_engine(trace) == tallied(rows, tick, lead)


@pytest.mark.usefixtures("isa")
def test_the_engine_finds_a_fault_exactly_where_a_rule_is_broken():
    rng = np.random.default_rng(0)
    odd, verdicts = [0, 0, 1, 1, 1, 2, 2, 3, INF, INF, -1, math.nan], Counter()
    for _ in range(1500):
        size, (tick, lead) = rng.integers(1, 140), [(0, 0), (2, 1), (2, 2), (2, 0)][rng.integers(4)]
        table, at = np.tile([[1.0], [1], [1], [1], [0], [INF]], size), rng.integers(size)
        has = np.append(True, rng.random(5) < 0.6)
        changed = has & (rng.random(6) < 0.6)
        table[changed, at] = rng.choice(odd, changed.sum())
        table[3] = table[3] if has[3] else table[0]
        x, weights, observed, upper, below, above = (
            column if is_given else usual
            for column, is_given, usual in zip(table, has, [None] * 4 + [0.0, INF], strict=True)
        )
        chunk = Chunk(x, weights, Limits(observed, upper, below, above, tick, lead))
        expected = is_valid(*table[:, at], tick, lead)
        assert _core.check_columns(columns_of(chunk))[0] == expected, table[:, at]
        verdicts[expected] += 1
    assert min(verdicts[True], verdicts[False]) > 200


def state(summary):
    lines = {line: engine.state().tolist() for line, engine in summary._rest.lines.items()}
    return summary._engine.state().tolist(), lines, summary._rest.rows.tolist()


@pytest.mark.parametrize("dtype", [*"bhilBHILefdg", ">f8", ">i4"])
def test_the_dtype_and_layout_of_the_columns_change_no_bit(dtype):
    rng = np.random.default_rng(1)
    x = rng.integers(5, 100, 5000)
    table = np.column_stack([x, x % 3, x % 2, x + 9 * (x % 2), x % 5, x + 20])
    expected = state(ph.summarize(ph.Trace(*table.T.astype(float, order="C"))))
    backwards = table[::-1].astype(dtype)[::-1]
    unaligned = np.frombuffer(b"\0" + table.T.astype(dtype).tobytes(), dtype, offset=1)
    for columns in backwards.T, unaligned.reshape(6, -1):
        assert state(ph.summarize(ph.Trace(*columns))) == expected


def test_the_thread_count_changes_no_bit_and_a_late_fault_has_its_index():
    rng = np.random.default_rng(2)
    size = 2 * BLOCK + 77
    x = rng.random(size) + 1
    observed, below = x < 1.7, x - 1
    trace = ph.Trace(x, observed=observed, truncated_below=below)
    summary = ph.summarize(trace, threads=1)
    assert state(summary) == state(ph.summarize(trace, threads=3))
    assert (summary.n, summary._engine.count) == (size, observed.sum())
    below[size - 9] = 5
    with pytest.raises(ValueError, match=f"at index {size - 9} is .* outside its truncation"):
        ph.Trace(x, observed=observed, truncated_below=below)
    x[BLOCK + 3] = math.nan  # behind the back of a Trace that has been checked
    with pytest.raises(ValueError, match=f"at index {BLOCK + 3} is nan"):
        ph.summarize(trace)


@pytest.mark.parametrize(
    ("late", "lines", "rows"), [((1, 9), 1, 0), ((0.5, 3), 2, 0), ((4, 6), 1, 0), ((4, 9), 0, 2)]
)
def test_intervals_that_start_alike_may_turn_out_to_share_something_else(late, lines, rows):
    lower, upper = np.array([(1, 3)] * 9000 + [late] * 10, float).T
    lower[0] = 2 if lines == 2 else 1
    trace = ph.Trace(lower, upper=upper)
    rest = ph.summarize(trace)._rest
    assert (len(rest.lines), len(rest.rows)) == (lines, rows)
    assert tallied_by_the_engine(trace)[0] == Counter(zip(lower, upper, strict=True))


def test_more_distinct_intervals_than_the_engine_remembers_are_all_counted():
    lower = np.tile(np.arange(1.0, 40_001), 2)
    rows = ph.summarize(ph.Trace(lower, upper=2 * lower))._rest.rows
    assert np.array_equal(rows, np.column_stack([lower, 2 * lower, 0 * lower + 2])[:40_000])


def test_an_end_is_infinite_only_if_it_is_far_beyond_every_value():
    x, upper = np.ones(5000), np.ones(5000)
    upper[0] = 1e16
    assert tallied_by_the_engine(ph.Trace(x, upper=upper))[0][1, INF] == 1
    assert not tallied_by_the_engine(ph.Trace(x, truncated_above=1e16))[1]
    x[-1] = upper[-1] = 1e8
    assert tallied_by_the_engine(ph.Trace(x, upper=upper))[0][1, 1e16] == 1
    assert tallied_by_the_engine(ph.Trace(x, truncated_above=1e16))[1] == {(0, 1e16): 5000}


def test_a_limit_too_small_for_a_bin_counts_as_zero():
    trace = ph.Trace([1, 2, 3], truncated_below=[1e-320, 0.5, 0])
    assert ph.fit(trace, 1).dist.mean() == pytest.approx(5.5 / 3, rel=1e-6)


def test_scipy_s_censored_data_are_read_in_place_with_the_indices_of_their_trace():
    data = stats.CensoredData([3, 8], left=[2], right=[9, 1], interval=[[4, 7]])
    seen = dict.fromkeys([(3, 3), (8, 8), (0, 2), (9, INF), (1, INF), (4, 7)], 1)
    assert tallied_by_the_engine(data)[0] == tallied_by_the_engine(ph.Trace(data))[0] == seen
    for read in ph.summarize, ph.Trace:
        with pytest.raises(ValueError, match="value at index 4 is -1"):
            read(stats.CensoredData([3, 8], left=[2], right=[9, -1]))


def test_a_tick_below_the_rounding_of_a_reading_leaves_it_exact():
    seen = tallied_by_the_engine(ph.Trace([1, 2.0**60, 1], resolution=1))[0]
    assert seen == {(0.5, 1.5): 2, (2.0**60, 2.0**60): 1}
