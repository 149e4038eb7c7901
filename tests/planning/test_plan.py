import math
import pickle
import re
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import phasetype as ph
from phasetype import reference
from phasetype.planning._surrogates import permuted

pytestmark = pytest.mark.no_kernels
quietly = pytest.mark.filterwarnings("ignore::phasetype.QueueWarning")

DAY = 86400


def independent(seed=0, size=20_000):
    rng = np.random.default_rng(seed)
    return rng.exponential(60, size), rng.exponential(180, size)


def paced(gaps, period, swing=0.7):
    times = np.linspace(0, gaps.sum(), 20_000)
    pace = np.cumsum(1 - swing * np.cos(2 * np.pi * times / period))
    return np.diff(np.interp(gaps.cumsum(), pace / pace[-1] * times[-1], times), prepend=0)


def erlang_c_quantile(erlangs, servers, level):
    blocked = 1.0
    for k in range(1, servers + 1):
        blocked = erlangs * blocked / (k + erlangs * blocked)
    delayed = blocked / (1 - erlangs / servers * (1 - blocked))
    return max(math.log(delayed / (1 - level)), 0) / (servers - erlangs)


def test_a_markovian_log_gets_its_replay_and_erlang_c_without_a_warning():
    gaps, service = independent()
    plan = ph.plan(ph.Workload(gaps, service), 60)
    assert plan.answer == "6 servers let 95% of customers wait at most 60."
    assert [row["servers"] for row in plan.table] == [3, 4, 5, 6, 7, 8]
    erlangs = service.sum() / gaps.sum()
    for row in plan.table:
        waits = reference.kiefer_wolfowitz(gaps, service, row["servers"])
        figures = np.quantile(waits, 0.95), waits.mean(), np.mean(waits > 0), np.mean(waits <= 60)
        names = "replay", "mean_wait", "wait_probability", "on_time"
        assert [row[name] for name in names] == pytest.approx(figures, abs=1e-6)
        assert (row["replay"] <= 60) == (row["servers"] >= 6)
        if row["servers"] > erlangs:
            exact = service.mean() * erlang_c_quantile(erlangs, row["servers"], 0.95)
            assert (row["model"], row["method"]) == (pytest.approx(exact, rel=1e-6), "exact")
    assert (plan.warnings, plan.schedule) == ((), None)
    assert str(pickle.loads(pickle.dumps(plan))) == str(plan)


@quietly
@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.integers(0, 5), st.integers(0, 20)), min_size=1, max_size=25),
    st.integers(0, 6),
    st.sampled_from([0.5, 0.9]),
)
def test_any_small_log_gets_the_fewest_servers(rows, target, level):
    gaps, service = np.array(rows, float).T
    plan = ph.plan(ph.Workload(gaps, service), target, level, every="1min")
    waits = (reference.kiefer_wolfowitz(gaps, service, count) for count in range(1, 27))
    met = [np.quantile(each, level) <= target + 1e-9 for each in waits]
    assert plan.servers == met.index(True) + 1
    assert "nan" not in str(plan)


def test_a_thousand_servers_are_not_refused():
    rng = np.random.default_rng(0)
    plan = ph.plan(ph.Workload(rng.exponential(1e-3, 10**5), rng.gamma(3, 1 / 3, 10**5)), 0.01)
    assert 1010 < plan.servers < 1060
    assert {row["method"] for row in plan.table} == {"approximate"}
    assert all(row["model_low"] <= row["model"] <= row["model_high"] for row in plan.table)


def flawed(cause):
    (gaps, service), rng = independent(1), np.random.default_rng(2)
    spells = np.repeat(np.arange(gaps.size) % 2, rng.geometric(1 / 60, gaps.size))[: gaps.size]
    huge = np.where(np.isin(np.arange(gaps.size), [4000, 4010]), 200_000, service)
    return {
        "bursts": (gaps * np.where(spells, 0.3, 1.7), service),
        "daily cycle": (paced(gaps, DAY), service),
        "drift": (paced(gaps, 2 * gaps.sum()), service),
        "between services": (gaps, service * np.where(spells, 0.3, 1.7)),
        "gap before": (gaps, 3 * gaps),
        "more regular": (
            np.diff(np.sort(60 * np.arange(gaps.size + 1) + 5 * np.append(gaps, 0))),
            service / 9 + 160,
        ),
        "huge services": (gaps, huge),
    }[cause]


CAUSES = ["bursts", "daily cycle", "drift", "between services", "gap before", "more regular"]


@pytest.mark.parametrize("cause", CAUSES[:3])
def test_a_model_follows_dependent_gaps_and_a_note_names_their_cause_alone(cause):
    plan = ph.plan(ph.Workload(*flawed(cause)), 60)
    [row] = [row for row in plan.table if row["servers"] == plan.servers]
    assert row["model"] == pytest.approx(row["replay"], rel=0.25)
    [text] = [text for text in (*plan.warnings, *plan.notes) if "likely cause" in text]
    assert [each for each in CAUSES if each in text] == [cause]


@pytest.mark.parametrize("cause", [*CAUSES[3:], "huge services"])
def test_a_model_that_misses_the_replay_is_reported_with_its_cause_alone(cause):
    [text] = ph.plan(ph.Workload(*flawed(cause)), 600 if "huge" in cause else 60).warnings
    assert re.search("in the replay, but .* in the model", text)
    assert [each for each in [*CAUSES, "huge services"] if each in text] == [cause]


@pytest.mark.parametrize("seed", [3, 5, 6])
def test_a_cycle_is_named_where_the_answer_lies_at_the_edge_of_no_wait(seed):
    rng = np.random.default_rng(seed)
    gaps = paced(rng.exponential(10, 35_000), DAY, 0.5)
    plan = ph.plan(ph.Workload(gaps, rng.exponential(1000, gaps.size)), 20, 0.8)
    assert "daily cycle" in " ".join([*plan.warnings, *plan.notes])


@quietly
def test_one_row_that_holds_most_of_the_work_is_pointed_out():
    gaps, service = independent(size=5000)
    service[2000] = 1e7
    assert "longest services hold 9" in " ".join(ph.plan(ph.Workload(gaps, service), 120).warnings)


def test_a_schedule_that_falls_behind_from_day_to_day_is_reported():
    log = ph.Workload(np.full(2880, 60), np.full(2880, 123))
    with pytest.warns(ph.QueueWarning) as caught:
        ph.plan(log, "5h", 0.8, "12h")
    assert any("Under the schedule the load is 1.025" in str(each.message) for each in caught)


def test_the_queue_of_a_log_predicts_it_or_says_why_not():
    rng = np.random.default_rng(0)
    log = ph.Workload(rng.gamma(2, 0.5, 100_000), rng.lognormal(0, 0.8, 100_000))
    for servers, load in (1, 0.6), (2, None), (30, 0.85):
        queue = log.queue(servers, load)
        assert queue.load == pytest.approx(load or log.erlangs / servers)
        replayed = log.replay(servers, load=load).waiting_time.ppf(0.95)
        assert queue.waiting_time.ppf(0.95) == pytest.approx(replayed, rel=0.15)
    with pytest.raises(ValueError, match=r"load is 1\.3"):
        log.queue(1)
    with pytest.warns(ph.QueueWarning, match="between services"):
        ph.Workload(*flawed("between services")).queue(5)


def test_constant_times_get_a_nearly_constant_model():
    gaps, service = independent(size=50_000)
    constant = np.full(gaps.size, 100)
    # Pollaczek and Khinchine's mean for M/D/1, and the root of z = exp(2 (z - 1)) for D/M/1.
    assert ph.Workload(gaps, constant).queue(load=0.5).waiting_time.mean() == pytest.approx(
        50, 0.01
    )
    wait = ph.Workload(constant, service).queue(load=0.5).waiting_time
    assert wait.sf(0) == pytest.approx(0.2031879, rel=0.02)


def test_patience_reaches_the_model_and_the_plan():
    gaps, service = independent()
    patience = np.random.default_rng(9).exponential(100, gaps.size)
    log = ph.Workload(gaps, service, patience)
    assert log.queue(2).abandon_probability == pytest.approx(
        log.replay(2).abandon_probability, rel=0.05
    )
    with pytest.warns(ph.QueueWarning, match="give up"):
        assert ph.plan(log, 300).servers == 1


def test_batches_at_one_instant_reach_the_model():
    rng = np.random.default_rng(0)
    gaps = rng.exponential(4, 60_000) * (rng.random(60_000) < 0.4)
    log = ph.Workload(gaps, rng.exponential(1, gaps.size))
    exact = ph.Queue(0.25, ph.exponential(1), arrival_batch=ph.geometric(0.4))
    assert log.queue().waiting_time.mean() == pytest.approx(exact.waiting_time.mean(), rel=0.08)


def test_a_clock_too_coarse_for_the_service_is_reported():
    rng = np.random.default_rng(0)
    gaps = np.diff(np.floor(rng.exponential(0.1, 5001).cumsum()))
    with pytest.warns(ph.QueueWarning) as caught:
        ph.plan(ph.Workload(gaps, rng.exponential(0.05, 5000)), 0.1)
    assert any("finer clock" in str(each.message) for each in caught)


def test_a_log_too_short_for_its_quantile_says_how_long_would_do():
    with pytest.warns(ph.QueueWarning, match="too short for the 99% wait.*log of 1,000 or more"):
        ph.plan(ph.Workload(*independent(size=999)), 60, 0.99)
    assert ph.plan(ph.Workload(*independent(size=1000)), 60, 0.99).warnings == ()


@quietly
def test_a_load_of_one_or_more_is_said_plainly():
    plan = ph.plan(ph.Workload([1] * 300, [3] * 300), 200)
    assert re.search("load is 1.5, so the queue never settles.* 4 servers", plan.warnings[0])
    assert [row["model"] is None for row in plan.table] == [True, True, True, False]


@quietly
def test_a_queue_that_is_still_growing_at_the_end_is_reported():
    gaps = np.append(np.full(600, 2.0), np.full(400, 0.9))
    plan = ph.plan(ph.Workload(gaps, np.ones(1000)), 100)
    assert any("never settles: the last 400 of" in text for text in plan.warnings)


@quietly
def test_logs_without_a_model_still_get_their_answer():
    at_once = ph.plan(ph.Workload([0] * 300, [1] * 300), 2, 0.9, every="1h")
    assert (at_once.servers, at_once.table[0]["model"]) == (91, None)
    assert "at one instant" in at_once.warnings[0]
    assert ph.plan(ph.Workload([1] * 300, [0] * 300), 0).answer.startswith("1 server lets 95%")


def on_time_by_interval(log, servers, every, target):
    waits = log.replay(ph.Schedule(servers, every)).waits
    slots = (log.gaps.cumsum() % DAY // every).astype(int)
    return {slot: np.quantile(waits[slots == slot], 0.8) <= target for slot in np.unique(slots)}


@quietly
def test_a_schedule_meets_the_target_in_each_interval_and_spares_no_server():
    gaps, service = independent()
    log = ph.Workload(paced(gaps, DAY), service)
    plan = ph.plan(log, "20s", 0.8, every=timedelta(hours=2))
    servers = [row["servers"] for row in plan.schedule]
    assert [row["start"] for row in plan.schedule] == list(range(0, DAY, 7200))
    assert (plan.staffing, plan.server_hours) == (ph.Schedule(servers, 7200), 2 * sum(servers))
    assert plan.server_hours < 0.8 * 24 * plan.servers
    hours = np.arange(1, 24, 2)
    rates = (1 - 0.7 * np.cos(2 * np.pi * hours / 24)) / 60
    assert [row["rate"] for row in plan.schedule] == pytest.approx(rates, rel=0.12)
    assert all(on_time_by_interval(log, servers, 7200, 20).values())
    for fewer in np.array(servers) - np.eye(12, dtype=int):
        assert not all(on_time_by_interval(log, fewer, 7200, 20).values())


@quietly
def test_nobody_is_left_waiting_overnight():
    # Each day a crowd comes just before 10:00, and takes one server 100 s each.
    gaps = np.tile(np.append(DAY - 9, np.ones(9)), 30)
    gaps[0] = 35_900
    log = ph.Workload(gaps, np.full(300, 100))
    plan = ph.plan(log, DAY, 0.8, every="1h")
    assert [row["time"] for row in plan.schedule if row["servers"]] == ["09:00", "10:00"]
    assert log.replay(plan.staffing).waits.max() == 891


def test_a_long_column_is_shuffled_over_its_whole_length():
    column = np.arange(2.0**21 + 777)
    mixed = permuted(column, 0)[:]
    assert np.array_equal(np.sort(mixed), column)
    assert mixed[:10_000].mean() == pytest.approx(column.mean(), rel=0.06)
    assert abs(np.corrcoef(mixed[1:], mixed[:-1])[0, 1]) < 0.01


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        ({"target": -1}, "no number of servers meets that"),
        ({"target": math.nan}, "finite wait"),
        ({"target": "soon"}, "a duration such as 30min"),
        ({"quantile": 1}, "no number of servers can promise"),
        ({"quantile": 80}, "between 0 and 1"),
        ({"every": "7min"}, "divide a day"),
        ({"every": 30}, "a minute or more"),
        ({"every": "0min"}, "divide a day"),
        ({"workload": [1, 2]}, "takes a Workload"),
    ],
)
def test_a_bad_question_names_its_cause(question, cause):
    with pytest.raises(ValueError, match=cause):
        ph.plan(**{"workload": ph.Workload([1], [1]), "target": 1} | question)


#: Servers, the mean wait, the share who wait, and the quantile, computed independently.
REQUESTS = [
    (7, 0.820117, 0.590933, 7.4053),
    (8, 0.236572, 0.352525, 2.9024),
    (9, 0.081293, 0.204689, 1.1738),
    (10, 0.031534, 0.116493, 0.6548),
    (11, 0.013174, 0.060157, 0.3995),
]
CALLS = [
    (5, 574.515131, 0.582358, 1190),
    (6, 63.747699, 0.322399, 72),
    (7, 11.504197, 0.149510, 0),
    (8, 2.610743, 0.061446, 0),
]


def assert_rows(plan, expected):
    rows = {row["servers"]: row for row in plan.table}
    for servers, mean, delayed, quantile in expected:
        row = rows[servers]
        assert (row["mean_wait"], row["wait_probability"]) == pytest.approx(
            (mean, delayed), abs=5e-7
        )
        assert row["replay"] == pytest.approx(quantile, abs=5e-5)


@quietly
def test_real_requests_need_ten_servers_and_their_model_agrees(traces):
    log = ph.read_workload(
        traces / "as-found/llm_requests.csv", "TIMESTAMP", "GeneratedTokens", 0.005
    )
    plan = ph.plan(log, 1, 0.99)
    assert (len(log), round(log.erlangs, 3), plan.servers) == (19_366, 5.838, 10)
    assert_rows(plan, REQUESTS)
    assert [row["model"] for row in plan.table] == pytest.approx(
        [row["replay"] for row in plan.table], rel=0.25
    )
    assert "drift" in " ".join([*plan.warnings, *plan.notes])


@quietly
def test_real_calls_need_seven_agents_or_fewer_hours_by_schedule(traces):
    with pytest.warns(ph.TraceWarning, match="Sorted"):
        log = ph.read_workload(
            traces / "as-found/calls.csv", "date+vru_exit", "ser_time", where="outcome=AGENT"
        )
    plan = ph.plan(log, 20, 0.8, "30min")
    assert (len(log), plan.servers, len(plan.schedule)) == (27_162, 7, 48)
    assert_rows(plan, CALLS)
    assert log.replay(plan.staffing).waiting_time.ppf(0.8) <= 20
    assert plan.server_hours < 7 * 17
    assert "daily cycle" in plan.notes[0]
