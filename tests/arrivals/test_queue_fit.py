"""Arrival processes fitted for the queue, and the two kernels beneath that."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import linalg

import phasetype as ph
from phasetype import _core, reference
from phasetype.planning._gap_order import are_dependent
from phasetype.planning._regimes import Regimes, Shape
from phasetype.traces import _spool

SLOW = ph.mmpp([[-0.01, 0.01], [0.04, -0.04]], [0.5, 2]).at_rate(1)
GAPS = SLOW.rvs(300_000, 0)
ERLANG, WIDE = ph.erlang(4, 4), ph.match_moments([1, 5], "two-moments")
LEVELS = np.array([0.5, 0.99])
python_only = pytest.mark.no_kernels


@given(st.integers(0, 999), st.sampled_from([1, 2, 7, 128, 129]), st.integers(1, 17))
def test_one_pass_replays_every_load_as_the_reference_does(seed, servers, count):
    gaps, services = np.random.default_rng(seed).exponential(size=(2, 2500))
    factors = np.geomspace(0.5, 1.5, count) / servers
    replays = _core.ReplaysByLoad(factors, servers)
    for part in np.split(np.arange(2500), [1, 1300]):
        replays.serve(gaps[part], services[part], 2)
    for factor, figures in list(zip(factors, replays.figures(LEVELS), strict=True))[::8]:
        waits = reference.kiefer_wolfowitz(gaps * factor, services, servers)
        assert figures[:2] == pytest.approx([(waits > 0).mean(), waits.mean()], rel=1e-9)
        low, high = np.quantile(waits, [LEVELS - 0.001, LEVELS + 0.001])
        assert ((low / 1.04 <= figures[2:]) & (figures[2:] <= 1.04 * high)).all()


def regimes(seed, rings):
    rng = np.random.default_rng(seed)
    shape = Shape(rng.uniform(0.1, 1, 3), rng.lognormal(0, 1, 3), rng.integers(1, 4))
    return Regimes(
        rng.lognormal(0, 0.5, rings), 10 ** rng.uniform(-4, 0, (len(rings), *rings)), shape
    )


def by_the_engine(family, servers, loads, parameters):
    engine = _core.SemiMarkovQueues(
        family.size, family.shape.phases, servers, loads * servers, LEVELS
    )
    return engine.figures(*family.members(parameters)[:3], 2).reshape(
        len(parameters), loads.size, -1
    )


@given(
    st.integers(0, 999),
    st.sampled_from([(2,), (2, 2), (3, 2), (2, 2, 2), (12,)]),
    st.sampled_from([1, 2, 20, 150]),
)
def test_the_regimes_queue_is_that_of_their_process(seed, rings, servers):
    family, loads = regimes(seed, rings), np.array([0.4, 0.93])
    process = family.process()
    assert (process.rate, process.gaps.moment(2)) == pytest.approx(
        (1, family.members(family.parameters[None]).squares()[0])
    )
    for load, own in zip(
        loads, by_the_engine(family, servers, loads, family.parameters[None])[0], strict=True
    ):
        a = process.at_rate(load * servers)
        g, K = reference.map_m_c_wait(a.D0, a.D1, servers)
        assert own[:2] == pytest.approx([g.sum(), g @ linalg.inv(-K).sum(axis=1)], rel=1e-5)
        tails = [(g @ linalg.expm(K * t)).sum() for t in own[2:]]
        assert tails == pytest.approx(np.minimum(1 - LEVELS, g.sum()), rel=0.01)


def test_neighbouring_models_give_the_derivatives():
    family, loads = regimes(1, (3, 2)), np.array([0.5, 0.85])
    moves = np.random.default_rng(0).normal(size=(3, family.parameters.size))
    first, *near = by_the_engine(
        family, 3, loads, family.parameters + 1e-5 * np.vstack([0 * moves[0], moves])
    )
    for move, own in zip(moves, near, strict=True):
        less, more = (
            by_the_engine(family, 3, loads, family.parameters + step * move[None])[0]
            for step in (-1e-3, 1e-3)
        )
        assert (own - first) / 1e-5 == pytest.approx((more - less) / 2e-3, rel=0.01, abs=1e-4)


def waits(a, load, service=ph.exponential(1), servers=1):  # noqa: B008
    wait = ph.Queue(a.at_rate(load * servers / service.mean()), service, servers).waiting_time
    return np.array([wait.mean(), wait.ppf(0.99)])


def test_a_fit_predicts_the_queues_of_the_true_process_and_keeps_the_rate():
    """A shorter path would itself be 15% from its process at the highest load."""
    fit = ph.fit_arrivals(gaps := SLOW.rvs(2_000_000, 0), objective="queue")
    assert fit.process.rate == pytest.approx(1 / gaps.mean(), rel=1e-12)
    for load in 0.33, 0.57, 0.78:
        assert waits(fit.process, load) == pytest.approx(waits(SLOW, load), rel=0.1)
    for service, servers in (ERLANG, 1), (WIDE, 1), (ERLANG, 3):
        assert waits(fit.process, 0.6, service, servers) == pytest.approx(
            waits(SLOW, 0.6, service, servers), rel=0.12
        )
    assert waits(ph.superpose(SLOW.gaps), 0.78)[0] < waits(SLOW, 0.78)[0] / 5


@python_only
def test_the_table_has_what_a_user_s_own_queue_and_replay_give():
    fit = ph.fit_arrivals(GAPS, objective="queue")
    row = next(row for row in fit.table if row["load"] == 0.6)
    run = ph.Workload(GAPS, ph.exponential(1).rvs(GAPS.size, 5)).replay(load=0.6).waiting_time
    assert [row["model_mean"], row["model_p99"]] == pytest.approx(waits(fit.process, 0.6), rel=1e-9)
    replay = [row[f"replay_{name}"] for name in ("wait_probability", "mean", "p90", "p99")]
    assert replay == pytest.approx([run.sf(0), run.mean(), *run.ppf([0.9, 0.99])], rel=0.05)
    assert fit.trusted_loads[0] == 0.15 < 0.8 <= fit.trusted_loads[1]
    assert "Trust the model at loads from 0.15" in str(fit)
    assert fit.loglik == fit.process.loglik(GAPS)
    assert pickle.loads(pickle.dumps(fit)).table == fit.table
    assert ph.Queue(fit, ph.exponential(2)).arrivals is fit.process


@python_only
def test_the_trusted_loads_end_where_a_poor_model_misses():
    r = ph.fit_arrivals(GAPS[:50_000], states=1)
    ratios = {row["load"]: row["replay_mean"] / row["model_mean"] for row in r.table}
    assert ratios[0.8] > 5
    assert r.trusted_loads is None or ratios[r.trusted_loads[1]] < 1.3
    assert '`objective="queue"`' in " ".join(str(r).split())


@python_only
@pytest.mark.parametrize(
    ("service", "servers"), [(ERLANG * 0.6, 1), (WIDE * 3, 5), (ph.exponential(1 / 25), 40)]
)
def test_a_fit_takes_the_service_and_the_servers_and_includes_the_log_s_own_load(service, servers):
    r = ph.fit_arrivals(GAPS, objective="queue", service=service, servers=servers)
    load = service.mean() / GAPS.mean() / servers
    assert any(row["load"] == pytest.approx(load) for row in r.table)
    assert waits(r.process, load, service, servers) == pytest.approx(
        waits(SLOW, load, service, servers), rel=0.12
    )


@python_only
@pytest.mark.parametrize("states", [1, 2, 5, 8, 13])
def test_the_states_bound_the_size_of_the_process(states):
    assert ph.fit_arrivals(GAPS[:20_000], states, "queue").process.states <= states


@python_only
def test_threads_and_a_file_change_nothing(tmp_path, monkeypatch):
    gaps = GAPS[:30_000]
    expected = ph.fit_arrivals(gaps, 8, "queue", threads=1).process.D1
    np.save(tmp_path / "gaps.npy", gaps)
    assert_array_equal(
        ph.fit_arrivals(tmp_path / "gaps.npy", 8, "queue", threads=3).process.D1, expected
    )
    monkeypatch.setattr(_spool.Spool.__init__, "__defaults__", (100,))
    assert_array_equal(ph.fit_arrivals(iter(np.split(gaps, 3)), 8, "queue").process.D1, expected)


INDEPENDENT = [
    lambda rng, n: rng.exponential(size=n),
    lambda rng, n: rng.pareto(1.1, n),
    lambda rng, n: rng.gamma(50, size=n),
    lambda rng, n: rng.choice([1.0, 900], n, p=[0.998, 0.002]),
]


@python_only
def test_independent_gaps_are_hardly_ever_taken_for_dependent():
    rng = np.random.default_rng(0)
    found = [
        are_dependent(draw(rng, n))
        for draw in INDEPENDENT
        for n in (30, 500, 20_000)
        for _ in range(40)
    ]
    assert sum(found) <= 1


@python_only
@pytest.mark.parametrize("draw", INDEPENDENT[:3])
def test_independent_gaps_give_a_renewal_process(draw):
    gaps = draw(np.random.default_rng(1), 50_000)
    r = ph.fit_arrivals(gaps, objective="queue")
    assert (r.family, r.process.rate) == ("renewal", pytest.approx(1 / gaps.mean(), rel=1e-12))
    assert r.process.autocorrelation([1, 100]) == pytest.approx([0, 0], abs=1e-12)


@python_only
@pytest.mark.parametrize(
    "rates", [np.linspace(0.8, 1.2, 20_000), np.tile([1, 3], 10_000), np.tile([1, 1, 2, 2], 5000)]
)
def test_a_drift_and_a_pattern_are_dependence(rates):
    assert are_dependent(np.random.default_rng(0).exponential(1 / rates))


@python_only
def test_a_workload_s_queue_takes_a_process_only_for_dependent_gaps():
    services = ERLANG.rvs(100_000, 1) * 2
    log = ph.Workload(GAPS[:100_000], services)
    q, run = log.queue(3), log.replay(3).waiting_time
    assert isinstance(q.arrivals, ph.MarkovianArrivalProcess)
    for gaps in q.arrivals, q.at_load(q.load).arrivals, 2 * q.arrivals / 2:
        assert gaps.mean() == pytest.approx(log.gaps.mean())
        assert gaps.cdf(1) == pytest.approx((log.gaps <= 1).mean(), abs=0.03)
    assert q.load == pytest.approx(log.erlangs / 3, rel=1e-6)
    assert [q.waiting_time.mean(), q.waiting_time.ppf(0.99)] == pytest.approx(
        [run.mean(), run.ppf(0.99)], rel=0.1
    )
    mixed = ph.Workload(np.random.default_rng(0).permutation(log.gaps), services)
    assert isinstance(mixed.queue(3).arrivals, ph.PhaseType)


@python_only
def test_one_long_jam_gets_a_warning_about_the_quantiles_that_no_process_has():
    rng = np.random.default_rng(0)
    gaps = rng.exponential(np.repeat([1, 0.6], [35_000, 15_000]))
    with pytest.warns(ph.QueueWarning, match="50% wait.*Take those from the replay"):
        ph.Workload(gaps, rng.exponential(0.66, 50_000)).queue()


@python_only
@pytest.mark.parametrize("name", ["bellcore.txt", "llm.txt", "dec_udp.txt.gz"])
def test_real_traces_agree_with_their_replays_at_other_loads_and_services(traces, name):
    gaps = np.loadtxt(traces / name)
    a = ph.fit_arrivals(gaps, objective="queue").process
    for service, low, high in (ph.exponential(1), 0.8, 1.25), (ERLANG, 0.7, 1.4), (WIDE, 0.7, 1.4):
        for load in 0.33, 0.62, 0.78:
            draws = (service.rvs(gaps.size, seed) for seed in range(400_000 // gaps.size + 3))
            runs = [reference.lindley(gaps / gaps.mean() / load, each) for each in draws]
            replay = np.exp(
                np.log([[run.mean(), np.quantile(run, 0.99)] for run in runs]).mean(axis=0)
            )
            assert low < min(ratios := waits(a, load, service) / replay) <= max(ratios) < high


@python_only
@pytest.mark.parametrize("servers", [7, 8, 10])
def test_the_queue_of_the_inference_log_has_the_tail_of_its_replay(traces, servers):
    log = ph.read_workload(
        traces / "as-found/llm_requests.csv", "TIMESTAMP", "GeneratedTokens", 0.005
    )
    model, replay = (each(servers).waiting_time.ppf(0.99) for each in (log.queue, log.replay))
    assert 0.75 < model / replay < 1.33


@python_only
def test_a_timetable_keeps_the_renewal_fit_that_no_regimes_beat():
    rng = np.random.default_rng(0)
    gaps = np.diff(np.arange(20_001) + rng.normal(0, 0.05, 20_001))
    log = ph.Workload(gaps, rng.gamma(8, 0.7 / 8, gaps.size))
    assert are_dependent(gaps)
    assert log.queue().waiting_time.mean() == pytest.approx(
        log.replay().waiting_time.mean(), rel=0.15
    )


@python_only
def test_bursts_of_a_fixed_size_are_dependence():
    means = np.tile(np.append(np.full(99, 0.01), 100), 200)
    r = ph.fit_arrivals(np.random.default_rng(0).exponential(means), objective="queue")
    assert r.trusted_loads[0] <= 0.3 < 0.7 <= r.trusted_loads[1]


@python_only
def test_a_warning_says_what_equal_instants_would_do_as_batches_and_its_advice_works():
    gaps, service = np.tile(np.append(60, np.zeros(49)), 100), ph.exponential(1 / 0.48)
    with pytest.warns(
        ph.FitWarning, match=r'`ties="together"`.* load of 0.4, the mean wait is then 11\.'
    ):
        ph.fit_arrivals(gaps, objective="queue", service=service)
    r = ph.fit_arrivals(gaps, objective="queue", service=service, ties="together")
    assert ph.Queue(r, service).waiting_time.mean() == pytest.approx(24.5 * 0.48, rel=0.25)


@python_only
def test_hundreds_of_servers_are_calibrated_and_idle_ones_need_no_calibration():
    rng = np.random.default_rng(0)
    gaps = ph.mmpp([[-1e-3, 1e-3], [1e-3, -1e-3]], [0.6, 1.4]).rvs(400_000, rng)
    log = ph.Workload(gaps, rng.exponential(210, gaps.size))
    model, replay = (each(300).waiting_time.ppf(0.99) for each in (log.queue, log.replay))
    assert model == pytest.approx(replay, rel=0.2)
    assert isinstance(log.queue(4000).arrivals, ph.PhaseType)
