"""Arrival processes fitted by likelihood."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from processes import BURSTY, random_process

import phasetype as ph
from phasetype import reference

ALTERNATING = ph.MarkovianArrivalProcess(
    [[-9, 9, 0, 0], [0, -9, 9, 0], [0, 0, -9, 0], [0, 0, 0, -0.5]],
    [[0, 0, 0, 0], [0, 0, 0, 0], [1.8, 0, 0, 7.2], [0.45, 0, 0, 0.05]],
)


@pytest.mark.parametrize("options", [{"states": 2}, {"states": 2, "family": "mmpp"}, {}])
def test_a_million_gaps_give_back_the_rates_of_their_mmpp(options):
    a = ph.fit_arrivals(BURSTY.rvs(1_000_000, 0), **options).process
    order = np.ix_(*[a.D1.diagonal().argsort()] * 2)
    assert np.array([a.D0[order], a.D1[order]]) == pytest.approx(
        np.array([BURSTY.D0, BURSTY.D1]), rel=0.05
    )


@pytest.mark.parametrize("states", range(2, 10))
def test_a_fit_is_at_least_as_likely_as_the_truth_and_reports_its_true_score(states):
    truth = random_process(states, states)
    gaps = truth.rvs(1000, 1)
    r = ph.fit_arrivals(gaps, states)
    assert r.process.states == states
    assert r.loglik == pytest.approx(
        reference.arrival_loglik(r.process.D0, r.process.D1, gaps), abs=1e-5
    )
    assert r.loglik > truth.loglik(gaps)


def test_em_gains_nothing_from_a_fit_and_much_from_elsewhere():
    gaps = ALTERNATING.rvs(4000, 0)
    r = ph.fit_arrivals(gaps, 2)

    def after_em(D0, D1):
        for _ in range(8):
            score, D0, D1 = reference.arrival_em_step(D0, D1, gaps)
        return score

    assert after_em(r.process.D0, r.process.D1) == pytest.approx(r.loglik, abs=2e-3)
    assert BURSTY.loglik(gaps) + 100 < after_em(BURSTY.D0, BURSTY.D1) < r.loglik


def test_an_erlang_hidden_markov_model_gets_back_its_shapes_and_its_alternation():
    a = ph.fit_arrivals(ALTERNATING.rvs(30_000, 0), 4, family="erlang-hmm").process
    assert np.sort(a.D0.diagonal()) == pytest.approx([-9, -9, -9, -0.5], rel=0.05)
    assert a.autocorrelation(1) == pytest.approx(ALTERNATING.autocorrelation(1), abs=0.01)


@pytest.mark.parametrize("slow", [1e-1, 3e-5])
def test_the_stretches_of_a_long_trace_join_up_on_any_threads(slow):
    """The slower chain remembers for longer than a stretch lasts."""
    truth = ph.mmpp([[-slow, slow], [slow, -slow]], [1, 1 + 20 * slow**0.5])
    gaps = truth.rvs(150_000, 0)
    one, two = (ph.fit_arrivals(gaps, 2, family="mmpp", threads=threads) for threads in (1, 3))
    assert_array_equal(one.process.D0, two.process.D0)
    Q, rates = one.process.D0 + one.process.D1, one.process.D1.diagonal()
    for change in [1.001, 1], [1, 0.999]:
        assert ph.mmpp(Q, rates * change).loglik(gaps) < one.loglik
    for change in [[1.05], [1]], [[1], [0.95]]:
        assert ph.mmpp(Q * change, rates).loglik(gaps) < one.loglik


@pytest.mark.parametrize(
    ("family", "plain"), [("general", "acyclic"), ("erlang-hmm", "hyper-erlang")]
)
@pytest.mark.parametrize("states", [1, 3, 5])
@pytest.mark.poor_fit
def test_a_fit_is_never_worse_than_the_renewal_fit(family, plain, states):
    gaps = np.random.default_rng(states).weibull(3, 2000)
    assert (
        ph.fit_arrivals(gaps, states, family=family).loglik
        >= ph.fit(gaps, states, plain).loglik - 1e-5
    )


def test_bic_takes_independent_gaps_for_what_they_are():
    assert ph.fit_arrivals(ph.exponential(3).rvs(5000, 0)).process.states == 1
    r = ph.fit_arrivals(ph.erlang(3, 1).rvs(5000, 0))
    assert r.process.autocorrelation([1, 2]) == pytest.approx([0, 0], abs=1e-12)


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_time_changes_only_the_rate(unit):
    gaps = BURSTY.rvs(3000, 0)
    scaled = ph.fit_arrivals(gaps * unit, 2).loglik + gaps.size * np.log(unit)
    assert scaled == pytest.approx(ph.fit_arrivals(gaps, 2).loglik, abs=1e-3)


def test_equal_instants_are_spread_within_the_tick_and_a_warning_says_so():
    gaps = np.diff(np.floor(BURSTY.rvs(100_000, 0).cumsum() / 0.25) * 0.25)
    with pytest.warns(ph.FitWarning, match=f"{(gaps == 0).sum():,} are zero.*tick of 0.25"):
        r = ph.fit_arrivals(gaps, 2, family="mmpp")
    assert np.sort(r.process.D1.diagonal()) == pytest.approx([0.3, 2.3], rel=0.05)


def test_batches_on_a_fine_clock_stay_together():
    gaps = np.column_stack([np.random.default_rng(0).uniform(5, 10, 2000), np.zeros(2000)]).ravel()
    with pytest.warns(ph.FitWarning, match="are zero"):
        a = ph.fit_arrivals(gaps, 4).process
    assert (a.gaps.cdf(0.05), a.rate) == pytest.approx((0.5, 1 / gaps.mean()), rel=0.01)


def test_a_first_gap_of_zero_is_left_out_with_a_note():
    gaps = BURSTY.rvs(500, 0)
    r = ph.fit_arrivals(np.append(0, gaps), 2)
    assert (r.n, r.loglik) == (500, pytest.approx(r.process.loglik(gaps)))
    assert "first gap is zero" in r.notes[0]
    with pytest.warns(ph.FitWarning, match="too short") as caught:
        ph.fit_arrivals([0, 2, 1, 3], 1)
    assert len(caught) == 1


@pytest.mark.parametrize("objective", ["likelihood", "queue"])
def test_too_few_gaps_get_an_answer_and_a_warning(objective):
    with pytest.warns(ph.FitWarning, match="too short to show dependence"):
        assert ph.fit_arrivals([1, 3, 2, 2], objective=objective).process.rate == pytest.approx(
            0.5, rel=0.01
        )


def test_a_rate_that_the_slowest_states_leave_open_gets_a_warning():
    gaps = np.random.default_rng(0).exponential(size=4000) * np.repeat([1, 1, 1, 0.2], 1000)
    with pytest.warns(ph.FitWarning, match="long-run rate"):
        ph.fit_arrivals(gaps, 2)


GAPS = BURSTY.rvs(300, 0)


@pytest.mark.parametrize(
    ("gaps", "options", "message"),
    [
        (np.sort(GAPS), {}, "sorted"),
        (np.sort(GAPS)[::-1], {"objective": "queue"}, "sorted"),
        ([1, 2], {}, "too few"),
        ([], {}, "empty|too few"),
        ([0, 0, 0], {}, "all gaps are zero"),
        ([1, np.nan, 2], {}, "index 1"),
        (ph.summarize(GAPS), {}, "lost the order"),
        (ph.Trace(GAPS, GAPS), {}, "weights"),
        (GAPS, {"states": 0}, "at least 1"),
        (GAPS, {"states": 33}, "limit is 32"),
        (GAPS, {"objective": "waits"}, "likelihood, queue"),
        (GAPS, {"family": "erlang"}, "erlang-hmm"),
        (GAPS, {"objective": "queue", "family": "mmpp"}, "of its own"),
        (GAPS, {"service": 2}, "exponential"),
        (GAPS, {"service": [1, 2]}, "300 gaps and 2 services"),
    ],
)
def test_bad_input_names_its_cause(gaps, options, message):
    with pytest.raises(ValueError, match=message):
        ph.fit_arrivals(gaps, **options)


@pytest.mark.filterwarnings("ignore:The process has the long-run rate")
@pytest.mark.parametrize(
    ("name", "states", "mapfit"),
    [
        ("bellcore", 2, -0.942845),
        ("bellcore", 4, -0.906491),
        ("llm", 2, -0.998633),
        ("llm", 4, -0.995730),
    ],
)
def test_real_traces_score_at_least_what_mapfit_does(traces, name, states, mapfit):
    gaps = np.loadtxt(traces / f"{name}.txt")[:5000]
    assert round(ph.fit_arrivals(gaps / gaps.mean(), states).loglik / 5000, 6) >= mapfit


def test_a_whole_trace_gets_the_optimum_that_a_sample_of_it_does_not_favour(traces):
    gaps = np.loadtxt(traces / "bellcore.txt")
    by_mapfit = -84377.309
    assert ph.fit_arrivals(gaps / gaps.mean(), 4, family="erlang-hmm").loglik > by_mapfit
