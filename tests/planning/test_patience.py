"""Logs whose customers give up, censored as real ones are."""

import heapq
import io
import pickle
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import phasetype as ph
from phasetype.planning import _giving_up, _patience_from_waits, _queue_models, _quiet_fits, _replay
from phasetype.planning._agreement import Case, compared
from phasetype.planning._mismatch_causes import Figure
from phasetype.planning._queue_models import Prediction
from phasetype.traces import _spool

from command import in_process

pytestmark = pytest.mark.no_kernels

SMALL = "at,queued,talked,outcome\n0,0,9,OK\n1,4,,HANG\n2,7,5,OK\n3,6,-1,HANG\n"
COLUMNS = {"arrival": "at", "service": "talked", "patience": "queued"}


@pytest.fixture(autouse=True)
def small_models(monkeypatch):
    """The sizes of a real plan take seconds."""
    fit = _quiet_fits.fit_quietly
    monkeypatch.setattr(
        _quiet_fits, "fit_quietly", lambda *a, **k: fit(*a, **k | {"most_phases": 2})
    )
    monkeypatch.setattr(_queue_models, "_BUDGETS", (100_000, 100_000))
    for module in _queue_models, _giving_up:
        monkeypatch.setattr(module, "FOR_A_SHARE", 100_000)


def by_loop(gaps, service, patience, servers):
    """Each wait, and who gave up."""
    free, waits, left = [0.0] * servers, [], []
    for at, needed, limit in zip(np.cumsum(gaps).tolist(), service, patience, strict=True):
        offered = max(free[0] - at, 0)
        waits.append(min(offered, limit))
        left.append(offered > limit)
        if offered <= limit:
            heapq.heapreplace(free, at + offered + needed)
    return np.array(waits), np.array(left)


def erlang_a(servers, rate=1 / 30, service=180, patience=120):
    """The share who give up, from the birth-and-death chain."""
    n = np.arange(1, 200)
    waiting = np.maximum(n - servers, 0)
    weights = np.cumprod(rate / (np.minimum(n, servers) / service + waiting / patience))
    return weights @ waiting / patience / (1 + weights.sum()) / rate


@cache
def customers(size=20_000):
    return np.random.default_rng(0).exponential([[30], [180], [120]], (3, size))


def logged(gaps, service, patience, servers=6, tick=0):
    waits, left = by_loop(gaps, service, patience, servers)
    waits = np.round(waits / tick) * tick if tick else waits
    return ph.Workload(gaps, np.where(left, np.nan, service), waits, abandoned=left)


def read(text, **options):
    stream = io.BytesIO(text.encode())
    stream.name = "log.csv"
    return ph.read_workload(stream, **COLUMNS | options)


def test_a_log_in_whole_seconds_gives_the_servers_and_shares_of_erlang_a(tmp_path):
    gaps, service, patience = customers()
    waits, left = by_loop(gaps, service, patience, 6)
    rows = zip(gaps.cumsum(), waits, service * ~left, np.where(left, "HANG", "OK"), strict=True)
    path = tmp_path / "calls.csv"
    path.write_text("at,q,s,how\n" + "".join("{:.2f},{:.0f},{:.0f},{}\n".format(*r) for r in rows))
    flags = "--arrival at --service s --patience q --abandoned how=HANG --target 60 --quantile 0.8"
    found = in_process("plan", path, *flags.split(), "--max-abandon", "0.05", "--json").json
    assert erlang_a(9) < 0.05 < erlang_a(8)
    assert (found["servers"], found["max_abandon"], found["warnings"]) == (9, 0.05, [])
    assert found["answer"].endswith("wait at most 60, and at most 5% give up.")
    for row in found["table"][:4]:
        complete = by_loop(gaps, service, patience, row["servers"])[1].mean()
        assert row["abandon_probability"] == pytest.approx(complete, rel=0.1)
        assert row["model_abandon_probability"] == pytest.approx(erlang_a(row["servers"]), rel=0.15)
    notes = " ".join(found["notes"])
    assert f"{left.sum():,} customers gave up" in notes
    assert "drawn" in notes
    assert "patience: 1 phase" in notes


def test_with_its_own_servers_a_log_replays_as_it_was_and_the_draws_have_the_true_law():
    gaps, service, patience = customers()
    waits, left = by_loop(gaps, service, patience, 6)
    log = logged(gaps, service, patience)
    assert_allclose(log.replay(6).waits, waits, atol=1e-6)
    assert_array_equal(log.patience[left], waits[left])
    assert_array_equal(log.service[~left], service[~left])
    assert np.isin(log.service[left], service[~left]).all()
    assert stats.kstest(log.patience, "expon", (0, 120)).statistic < 0.02
    assert_array_equal(logged(gaps, service, patience).patience, log.patience)
    assert_array_equal(pickle.loads(pickle.dumps(log)).patience, log.patience)


def test_those_who_will_not_wait_at_all_become_mass_at_zero():
    gaps, service, _ = customers()
    rng = np.random.default_rng(1)
    patience = rng.gamma(2, 60, gaps.size) * (rng.random(gaps.size) > 0.15)
    log = logged(gaps, service, patience, tick=1)
    times = np.array([0, 20, 60, 120])
    expected = 0.15 + 0.85 * stats.gamma.cdf(times, 2, scale=60)
    assert_allclose(log.queue(7).patience.cdf(times), expected, atol=0.02)
    assert np.mean(log.patience == 0) == pytest.approx(0.15, abs=0.01)


def test_a_draw_beyond_a_wait_has_the_conditional_law():
    rng, law = np.random.default_rng(0), stats.gamma(3)
    draws = _patience_from_waits.draws_beyond(ph.erlang(3, 1), np.full(5000, 2.5), rng)
    assert stats.kstest(law.sf(draws) / law.sf(2.5), "uniform").pvalue > 0.01
    assert _patience_from_waits.draws_beyond(ph.erlang(3, 1), np.array([1e4]), rng) == 1e4


def test_a_log_in_many_blocks_keeps_its_columns_in_step(monkeypatch):
    for module in _spool, _patience_from_waits, _replay:
        monkeypatch.setattr(module, "BLOCK", 700)
    gaps, service, patience = customers(3000)
    waits, left = by_loop(gaps, service, patience, 6)
    log = logged(gaps, service, patience)
    overview = _replay.Replay(log._log, 6).overview(20, 0.8)
    assert overview.quantile == pytest.approx(np.quantile(waits, 0.8))
    assert (overview.on_time, overview.abandon_probability) == (np.mean(waits <= 20), left.mean())


def test_one_who_is_served_just_as_patience_ends_has_not_given_up():
    gaps, service, patience = np.random.default_rng(0).integers(0, 4, (3, 500)).astype(float)
    [(waits, left)] = _replay.Replay(ph.Workload(gaps, service, patience)._log, 1).outcomes()
    assert_array_equal([waits, left], by_loop(gaps, service, patience, 1))


@pytest.mark.filterwarnings("ignore::phasetype.QueueWarning")
def test_a_schedule_keeps_the_share_who_give_up_in_each_interval():
    gaps, service, patience = customers(6000)
    log = ph.Workload(gaps, service, patience)
    plan = ph.plan(log, 120, 0.8, "6h", max_abandon=0.03)
    slots = (gaps.cumsum() // 21600 % 4).astype(int)

    def shares(servers):
        left = log.replay(ph.Schedule(servers, 21600)).waits == patience
        return np.bincount(slots, left) / np.bincount(slots)

    servers = np.array(plan.staffing.servers)
    assert_allclose([row["abandon_probability"] for row in plan.schedule], shares(servers))
    assert shares(servers).max() <= 0.03
    assert all(shares(servers - one).max() > 0.03 for one in np.eye(4, dtype=int))
    assert "both targets" in str(plan)


def test_the_advice_on_customers_who_give_up_works():
    log = ph.Workload(*customers(3000))
    with pytest.warns(ph.QueueWarning, match="pass `max_abandon=0.05`"):
        ph.plan(log, 400)
    assert ph.plan(log, 400, max_abandon=0.05).warnings == ()


@pytest.mark.parametrize(
    ("size", "servers", "tick", "text"),
    [(300, 9, 0, "too few"), (3000, 6, 60, "steps of 60"), (3000, 9, 0, "hardly anyone")],
)
def test_a_log_that_shows_little_of_the_patience_says_so(size, servers, tick, text):
    log = logged(*customers(size), servers, tick)._log
    overview = _replay.Replay(log, 2).overview(0, 0.95)
    assert any(text in each for each in _giving_up.doubts(Figure(log, 2, 0.95), overview, 0.5))


def test_a_fit_that_misses_two_timeouts_says_so():
    gaps, service, _ = customers()
    log = logged(gaps, service, np.resize([20.0, 100.0], gaps.size))
    assert "misses the log" in log._log.censoring.doubts[0]


@pytest.mark.parametrize("cause", ["patience and service", "changes over time", None])
def test_a_miss_that_comes_from_the_patience_is_laid_on_it(cause):
    gaps, service, patience = customers(6000)
    shuffled = np.quantile(by_loop(gaps, service, patience, 5)[0], 0.9)
    if cause == "patience and service":
        patience = service * 120 / 180
    elif cause:
        patience = np.sort(patience)
    figure = Figure(ph.Workload(gaps, service, patience)._log, 5, 0.9)
    model = Prediction(shuffled, shuffled, shuffled, "exact", None, 10)
    found = compared([Case(figure, figure.of(figure.log), model)]).warnings
    assert [cause in text for text in found] == [True] * bool(cause)


def test_shares_who_give_up_are_compared_where_the_waits_agree():
    gaps, service, patience = customers(6000)
    bursty = gaps * np.repeat(np.resize([0.4, 1.6], 150), 40)
    plan = ph.plan(ph.Workload(bursty, service, patience), 60, 0.3, max_abandon=0.01)
    [text] = [text for text in (*plan.warnings, *plan.notes) if "the share who give up is" in text]
    assert "bursts of arrivals" in text


@pytest.mark.parametrize(
    "abandoned", ["outcome=HANG", "outcome != OK", ["outcome=HANG"], {"outcome": "HANG"}]
)
def test_the_service_of_those_who_gave_up_is_not_read(abandoned):
    log = read(SMALL, abandoned=abandoned)
    assert log.replay().waits.tolist() == [0, 4, 7, 6]
    assert set(log.service) <= {9, 5}


def test_flags_timestamps_and_rows_out_of_order_stay_with_their_customers():
    text = (
        "day,at,queued,from,to,left\n2026-03-02,9:00:01,4,0,,yes\n"
        "2026-03-02,9:00:00,0,9:00:00,9:00:09,no\n2026-03-02,9:00:02,7,9:00:09,9:00:14,no\n"
    )
    columns = {"arrival": "day+at", "service": None, "start": "day+from", "end": "day+to"}
    with pytest.warns(ph.TraceWarning, match="Sorted"):
        assert read(text, abandoned="left", **columns).replay().waits.tolist() == [0, 4, 7]


def test_patience_alone_is_known_and_has_a_scale_of_its_own():
    text = "at,talked,queued\n0,1,2\n5,2,inf\n"
    with pytest.warns(ph.TraceWarning, match="pass `patience_scale=60`"):
        assert read(text, scale=60).patience.tolist() == [2, np.inf]
    assert read(text, scale=60, patience_scale=60).patience.tolist() == [120, np.inf]


def test_another_spelling_of_the_mark_is_reported():
    with pytest.warns(ph.TraceWarning, match="`abandoned` took 'hang' for another value"):
        read(SMALL + "9,2,0,hang\n", abandoned="outcome=HANG")
    with pytest.warns(ph.TraceWarning, match="'LOST'. Check the spelling in `abandoned`"):
        read(SMALL, abandoned=["outcome=HANG", "outcome=LOST"])


@pytest.mark.parametrize(
    ("more", "options", "text"),
    [
        ("9,,3,OK\n", {}, "line 6: queued is missing"),
        ("9,-2,3,OK\n", {}, "line 6: queued is -2, but"),
        ("9,inf,3,OK\n", {}, "line 6: queued is inf, but"),
        ("9,2,,OK\n", {}, "line 6: talked is missing"),
        ("9,2,long,OK\n", {}, "line 6: talked is 'long'"),
        ("", {"abandoned": None}, "line 3: talked is missing.*`abandoned`"),
        ("", {"abandoned": "outcome"}, "line 2: .*`abandoned='outcome=VALUE'`"),
        ("", {"abandoned": "result=HANG"}, "no column 'result' for `abandoned`"),
        ("", {"abandoned": "at>=0"}, "marks every customer"),
        ("", {"abandoned": ["at=1", "outcome=HANG"]}, "one column or one condition"),
        ("", {"where": "outcome=OK"}, "marks no customer.*`where`"),
        ("", {"patience": None}, "`abandoned` needs `patience`"),
        ("", {"patience_scale": 0}, "patience_scale"),
    ],
)
def test_a_bad_log_names_its_line_or_its_cause(more, options, text):
    with pytest.raises(ValueError, match=text):
        read(SMALL + more, **{"abandoned": "outcome=HANG"} | options)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: ph.Workload([0, 1], [1, 1], abandoned=[0, 1]), "needs `patience`"),
        (lambda: ph.Workload([0, 1], [1, 1], [0, 1], abandoned=[0, 2]), "abandoned at index 1"),
        (lambda: ph.Workload([0, 1], [1, 1], [0, 1], abandoned=[1]), "abandoned has 1"),
        (lambda: ph.Workload([0, 1], [1, 1], [0, 1], abandoned=[0, 0]), "nobody gave up"),
        (lambda: ph.Workload([0, 1], [1, 1], [1, 0], abandoned=[0, 1]), "a wait of 0"),
        (lambda: ph.plan(ph.Workload([0], [1]), 1, max_abandon=0.1), "needs a log with patience"),
        (lambda: ph.plan(ph.Workload([0], [1], [1]), 1, max_abandon=5), "0.05 for 5%"),
    ],
)
def test_bad_arguments_name_their_cause(call, text):
    with pytest.raises(ValueError, match=text):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: ph.Workload([1e290], [1]),
        lambda: ph.plan(ph.Workload([0], [1]), 1, every="1s"),
        lambda: read("at,talked,queued\n1,1," + "1" * 2**21),
        lambda: ph.read_trace(io.BytesIO(b"1\n2\n" + b"3" * 20_000 + b"\n4\n")),
    ],
)
def test_a_limit_is_a_limit_error(call):
    with pytest.raises(ph.LimitError):
        call()


@pytest.mark.filterwarnings("ignore::phasetype.TraceWarning")
def test_the_real_log_gives_the_patience_of_its_censored_waits(traces):
    log = ph.read_workload(
        traces / "as-found/calls.csv",
        "date+vru_exit",
        "ser_time",
        where="outcome!=PHANTOM",
        patience="q_time",
        abandoned="outcome=HANG",
    )
    waits, ended = np.loadtxt(traces / "as-found/patience.csv", delimiter=",", skiprows=1).T
    times = np.array([30, 100, 300])
    expected = stats.ecdf(stats.CensoredData.right_censored(waits, ended == 0)).sf.evaluate(times)
    waiting = log.patience[log.patience > 0]
    assert_allclose(np.mean(waiting[:, None] > times, axis=0), expected, atol=0.02)
