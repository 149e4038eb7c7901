import math
import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import phasetype as ph
from phasetype import _core
from phasetype.traces._dependence import HEAD

LOGNORMAL = np.random.default_rng(0).lognormal(0, 2, 3 * _core.CHUNK + 77)


def state(summary):
    return summary._engine.state()


@given(
    values=st.lists(
        st.floats(1e-30, 1e30) | st.floats(1, 1.02) | st.integers(1, 300), min_size=1, max_size=60
    ),
    level=st.integers(0, _core.FINEST_LEVEL),
    seed=st.integers(0, 100),
)
def test_nodes_keep_seven_moments_with_positive_weights(values, level, seed):
    values = np.array(values, dtype=float)
    weights = np.random.default_rng(seed).uniform(0.01, 100, values.size)
    nodes = ph.summarize(ph.Trace(values, weights))._engine.nodes(level)
    assert np.all(nodes.weights > 0)
    assert np.all(np.diff(nodes.times) >= 0)
    for order in range(8):
        exact = math.fsum(weights * values**order) / math.fsum(weights)
        assert_allclose(nodes.weights @ nodes.times**order, exact, 1e-11)


def test_a_bin_with_few_distinct_values_gives_them_back():
    nodes = ph.summarize(
        np.repeat([130.0, 131.0, 700.0, 701.5, 703.0], [1, 3, 2, 2, 8])
    )._engine.nodes(6)
    assert_allclose(nodes.times, [130, 131, 700, 701.5, 703], 1e-13)
    assert_allclose(nodes.weights * 16, [1, 3, 2, 2, 8], 1e-12)


def test_statistics_match_numpy():
    values = np.append(LOGNORMAL, np.zeros(1000))
    summary = ph.summarize(values)
    assert (summary.n, summary.zeros, summary.min(), summary.max()) == (
        values.size,
        1000,
        0,
        values.max(),
    )
    assert_allclose([summary.mean(), summary.std()], [values.mean(), values.std()], 1e-12)
    q = [0, 0.001, 0.01, 0.3, 0.5, 0.9, 0.9999, 1]
    assert_allclose(summary.quantile(q), np.quantile(values, q, method="inverted_cdf"), 1e-3)
    assert np.isnan(summary.quantile([-0.1, 1.1, np.nan])).all()


@given(
    st.lists(
        st.floats(0, 1e6, allow_subnormal=False) | st.floats(1, 1.03), min_size=1, max_size=64
    ),
    st.integers(0, 64),
)
def test_quantiles_are_within_a_bin(values, sixty_fourths):
    q = sixty_fourths / 64
    assert_allclose(
        ph.summarize(values).quantile(q), np.quantile(values, q, method="inverted_cdf"), 1 / 64
    )


def test_a_narrow_spread_is_resolved():
    values = 1.7e9 + 100 * np.random.default_rng(0).random(1000)
    assert_allclose(ph.summarize(values).std(), values.std(), 1e-3)


def test_pairs_of_value_and_weight_are_not_pooled():
    with pytest.raises(ValueError, match=r"rows such as \(1, 5\).*Trace"):
        ph.summarize(zip([1, 2], [5, 6], strict=True))


def test_the_size_does_not_grow_with_the_number_of_values():
    once = ph.summarize(LOGNORMAL)
    often = ph.summarize(LOGNORMAL for _ in range(20))
    assert often.n == 20 * once.n
    assert len(pickle.dumps(often)) == len(pickle.dumps(once)) < 200_000


def test_merged_parts_equal_the_whole():
    values = np.sort(np.append(LOGNORMAL, [0, 0, 1e-200, 1e200]))
    parts = [ph.summarize(part) for part in np.split(values, [2, 3, 1000, -1])]
    before = state(parts[2])
    for merged in sum(parts), sum(reversed(parts)), ph.summarize(np.array_split(values, 7)):
        assert_allclose(state(merged), state(ph.summarize(values)), 0, 1e-9)
    assert_array_equal(state(parts[2]), before)


def test_whole_weights_equal_repeats():
    values, counts = np.array([0, 1.5, 1.51, 7, 1e9]), np.array([2, 3, 1, 5, 0])
    weighted, repeated = (
        ph.summarize(ph.Trace(values, counts)),
        ph.summarize(np.repeat(values, counts)),
    )
    assert (weighted.n, weighted.zeros, weighted.max()) == (11, 2, 7)
    assert_allclose(state(weighted)[1:], state(repeated)[1:], 1e-14)


@pytest.mark.parametrize("threads", [2, 3, 16])
def test_the_thread_count_does_not_change_a_bit(threads):
    for data in LOGNORMAL, ph.Trace(LOGNORMAL, LOGNORMAL[::-1]):
        assert_array_equal(
            state(ph.summarize(data, threads=threads)), state(ph.summarize(data, threads=1))
        )


def test_dtype_and_layout_do_not_change_a_bit_or_cost_a_copy():
    values = np.random.default_rng(1).integers(0, 10**6, 6_000_000).astype(float)
    expected = state(ph.summarize(values))
    columns = np.stack([values, values], axis=1)
    for form in values, values.astype("f4"), values.astype(">i4"), columns[:, 0], columns[:, :1]:
        tracemalloc.start()
        summary = ph.summarize(form)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert_array_equal(state(summary), expected)
        # Only the first stretch is copied, whatever the length, for its autocorrelation.
        assert peak < (6 * 8 * HEAD if form is values else values.nbytes / 2)


def test_iterators_may_give_numbers_chunks_and_traces():
    summary = ph.summarize(iter([1, 2.0, np.array([3.0, 4.0]), [], ph.Trace([5], [3]), 6]))
    assert (summary.n, summary.mean()) == (8, pytest.approx(31 / 8))


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_summary_pickles_whole(protocol):
    for summary in ph.summarize(LOGNORMAL), ph.summarize([0.0]):
        assert_array_equal(state(pickle.loads(pickle.dumps(summary, protocol))), state(summary))


@pytest.mark.parametrize("make", [ph.summarize, ph.Trace])
@pytest.mark.parametrize("index", [0, 130, 2 * _core.CHUNK + 5, LOGNORMAL.size - 1])
@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (-3, "negative"),
        (-np.inf, "negative"),
        (np.nan, "NaN"),
        (np.inf, "finite"),
        (5e-324, "at least"),
    ],
)
def test_the_first_bad_value_is_named(make, index, bad, cause):
    values = np.append(LOGNORMAL, -1)
    values[index] = bad
    with pytest.raises(ValueError, match=f"value at index {index} is .*{cause}"):
        make(values)


@pytest.mark.parametrize("bad", [np.nan, -np.nan, -1, np.inf])
def test_a_bad_value_is_found_in_every_lane_of_a_block(bad):
    for index in range(1024, 1024 + 17):
        values = LOGNORMAL[:2000].copy()
        values[index] = bad
        with pytest.raises(ValueError, match=f"value at index {index} is"):
            ph.summarize(values)


def test_a_bad_value_in_a_stream_is_counted_from_its_start():
    with pytest.raises(ValueError, match="index 4 is -1"):
        ph.summarize(iter([[1, 2, 3], [0, -1]]))


def test_weights_changed_after_the_trace_was_made_are_checked_again():
    weights = np.ones(3)
    trace = ph.Trace([1, 2, 3], weights)
    weights[1] = np.nan
    with pytest.raises(ValueError, match="weight at index 1 is nan"):
        ph.summarize(trace)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ([1, -1], "weight at index 1 is -1"),
        ([np.nan, 1], "weight at index 0 is nan"),
        ([1, np.inf], "weight at index 1 is inf"),
        ([0, 0], "all weights are zero"),
        ([1e308, 1e308], "sum to inf"),
        ([1], "2 values but 1 weight"),
        (["a", "b"], "real numbers"),
    ],
)
def test_bad_weights_are_refused(weights, cause):
    with pytest.raises(ValueError, match=cause):
        ph.Trace([1, 2], weights)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([], "empty"),
        (np.empty((0, 1)), "empty"),
        (np.ones((5, 2)), "one column"),
        (["1", "2"], "real numbers"),
        (None, "real numbers"),
        (list(np.ones((50, 2))), "one column"),
        ([(1, 2), (3, 4)], "one column"),
        ({1: 2}, "real numbers"),
        (np.array([1], dtype="m8[M]"), "timedelta"),
        (np.ma.masked_less([1.0, 5.0], 2), "masked"),
    ],
)
def test_what_is_no_trace_is_refused(data, cause):
    with pytest.raises(ValueError, match=cause):
        ph.summarize(data)
