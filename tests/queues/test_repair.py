import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import phasetype as ph

# Failure rate, repair rate, machines, time, and Q_m(t) as Samaan cuts it to two digits.
SAMAAN = [
    *((0.3, 1, 5, t, q) for t, q in [(20, 41), (50, 77), (100, 95), (200, 99), (500, 100)]),
    *((a, 1, 5, 100, q) for a, q in [(0.1, 5), (0.2, 57), (0.5, 99), (0.7, 100)]),
    *((0.1, b, 5, 100, q) for b, q in [(0.7, 15), (0.5, 33), (0.3, 68), (0.1, 98)]),
    *((a, 1, 8, 100, q) for a, q in [(0.1, 1), (0.2, 40), (0.3, 92), (0.5, 99), (0.7, 100)]),
    *((0.1, b, 8, 100, q) for b, q in [(0.7, 6), (0.5, 21), (0.3, 61), (0.1, 97)]),
    *(
        (r / 10, r, 5, 100, q)
        for r, q in [
            (2, 11),
            (3, 16),
            (5, 25),
            (7, 34),
            (10, 45),
            (20, 70),
            (30, 83),
            (50, 95),
            (100, 99),
        ]
    ),
    *((0.3 * r, r, 5, 100, q) for r, q in [(0.2, 41), (0.5, 77), (2, 99), (5, 100)]),
]


@pytest.mark.parametrize(("failure", "repair", "machines", "time", "printed"), SAMAAN)
def test_samaan_s_tables(failure, repair, machines, time, printed):
    found = 100 * ph.Repairman(machines, failure, repair).first_passage(machines).cdf(time)
    assert math.floor(found) == printed or (printed == 100 and found > 99.99)


def test_the_reference_values():
    passage = ph.Repairman(5, 0.3, 1).first_passage(5)
    assert_allclose(passage.cdf([20, 50, 100, 200]), [0.4175, 0.7751, 0.9540, 0.9981], atol=5e-5)
    found = [ph.Repairman(8, rate, 1).largest_seen(100).pmf(8) for rate in (0.1, 0.2, 0.3)]
    assert_allclose(found, [0.0110, 0.4077, 0.9223], atol=5e-5)
    assert_allclose(passage.sf(ph.Repairman(5, 0.3, 1).observation_time(1e-6)), 1e-6, 1e-10)


@pytest.mark.parametrize(("machines", "rate"), [(1, 2), (6, 0.3), (40, 0.001), (300, 0.01)])
def test_the_stationary_measures_and_mean_passages_match_their_sums(machines, rate):
    model = ph.Repairman(machines, rate, 0.7)
    with mp.workdps(40):
        terms = [
            mp.ff(machines, k) * (mp.mpf(rate) / mp.mpf(0.7)) ** k for k in range(machines + 1)
        ]
        masses = np.array([float(term / sum(terms)) for term in terms])
        climb = sum(
            sum(terms[: k + 1]) / (terms[k] * (machines - k) * rate) for k in range(machines)
        )
        fall = sum(terms[1:]) / terms[1] / 0.7
    down = masses @ np.arange(machines + 1)
    assert_allclose(model.number_down.pmf(np.arange(machines + 1)), masses, 1e-10)
    assert_allclose(
        [model.utilization, model.availability], [1 - masses[0], 1 - down / machines], 1e-11
    )
    assert_allclose(model.mean_downtime, down / (rate * (machines - down)), 1e-11)
    assert_allclose(
        [model.first_passage(machines).mean(), model.first_passage(0, 1).mean()],
        [float(climb), float(fall)],
        1e-10,
    )


@pytest.mark.no_kernels
@pytest.mark.parametrize(
    ("failure", "repair", "time", "shares"),
    [
        (0.3, 1, 20, [0.43, 0.52, 0.58]),
        (0.3, 1, 100, [0.95, 0.93, 0.97]),
        (0.1, 1, 100, [0.05, 0.55, 0.57]),
        (0.1, 0.1, 100, [0.99, 0.78, 0.99]),
    ],
)
def test_how_often_each_estimator_finds_the_machines(failure, repair, time, shares):
    model, rng = ph.Repairman(5, failure, repair), np.random.default_rng(0)
    logs = [model.simulate(time, rng) for _ in range(2000)]
    found = [
        [ph.estimate_machines(log, failure, method) for log in logs]
        for method in ("maximum", "paper", "full")
    ]
    assert_allclose(
        [np.mean([each.machines == 5 for each in row]) for row in found], shares, atol=0.04
    )
    assert np.mean([each.low <= 5 <= each.high for each in found[2]]) > 0.93
    seen, exact = np.array([each.machines for each in found[0]]), model.largest_seen(time)
    assert abs(seen.mean() - exact.mean()) < 4 * exact.std() / math.sqrt(2000)
    assert abs(seen.var() - exact.var()) < 0.1


def test_the_estimates_of_a_short_log_by_hand():
    log = ph.EventLog([0, 1, 3, 4], [0, 1, 2, 1], end=8)
    m = np.arange(2, 200)
    loglik = np.log(m) + np.log(m - 1) - 0.05 * (m + 6 * (m - 1) + (m - 2))
    found, inside = ph.estimate_machines(log, 0.05), m[loglik >= loglik.max() - 1.920729]
    assert (found.machines, found.low, found.high) == (m[loglik.argmax()], inside[0], inside[-1])
    rates = ph.estimate_rates(log, 3)
    assert_allclose(
        [rates.failure_rate, rates.repair_rate, rates.failure_error], [2 / 16, 1 / 7, 2**0.5 / 16]
    )


def test_a_long_path_gives_its_rates_and_survives_a_file(tmp_path):
    log = ph.Repairman(7, 0.1, 0.8).simulate(50_000, rng=1)
    rates = ph.estimate_rates(log, 7)
    assert abs(rates.failure_rate - 0.1) < 4 * rates.failure_error < 0.003
    assert abs(rates.repair_rate - 0.8) < 4 * rates.repair_error
    log.save(tmp_path / "log.csv")
    back = ph.read_event_log(tmp_path / "log.csv")
    assert_array_equal(back.times, [*log.times, 50_000])
    assert ph.estimate_rates(back, 7) == rates


@pytest.mark.parametrize(
    "text",
    [
        "0,0\n1.5,1\n",
        "\ufeffDown;x; Time\r\n# a\r\n0;a;0\r\n\r\n1;b;1,5\r\n",
        '"time"\t"down"\n0\t0\n1.5\t1',
    ],
)
def test_logs_as_people_save_them(text, tmp_path):
    (tmp_path / "log.csv").write_bytes(text.encode())
    log = ph.read_event_log(tmp_path / "log.csv")
    assert (log.times.tolist(), log.down.tolist()) == ([0, 1.5], [0, 1])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,down\n0,0\n\n5,1\n4,2\n", "line 5: the time is 4, before"),
        ("time,down\n0,0\n1,2\n", "line 3: the count goes from 0 to 2"),
        ("time,down\n0,0\n1,0\n2,1\n", "line 3: the count goes from 0 to 0"),
        ("time,down\n0,0\n1,-1\n", "line 3: -1 machines"),
        ("time,down\n0,0\nnan,1\n", "line 3: the time is nan"),
        ("time,down\n0,0\n1,5,1\n", "line 3 has 3 fields"),
        ("time,down\n0,0\n1,x\n", "line 3: could not convert"),
        ("when,what\n0,0\n", "name the columns"),
        ("", "name the columns"),
        ("time,down\n", "no rows"),
        ("time,down\n3,0\n", "must end after its start"),
    ],
)
def test_a_bad_log_names_its_line(text, cause, tmp_path):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        ph.read_event_log(tmp_path / "log.csv")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ph.EventLog([0, 2, 1], [0, 1, 0]), "row 3"),
        (lambda: ph.estimate_rates(ph.EventLog([0, 1, 2], [0, 1, 2]), 1), "row 3 .* only 1"),
        (lambda: ph.estimate_machines(ph.EventLog([0, 1], [0, 1]), 1e-30), "same unit"),
        (lambda: ph.Repairman(0, 1, 1), "machines is 0"),
        (lambda: ph.Repairman(3, -1, 1), "failure_rate is -1"),
        (lambda: ph.Repairman(3, 1, 1).first_passage(4), "all machines"),
        (lambda: ph.Repairman(3, 1, 1).simulate(1e12), "limit"),
    ],
)
def test_bad_arguments_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_a_spreadsheet_error_is_no_comment(tmp_path):
    (tmp_path / "log.csv").write_text("time,down\n#DIV/0!,0\n1,1\n2,0\n")
    with pytest.raises(ValueError, match="line 2"):
        ph.read_event_log(tmp_path / "log.csv")


def test_a_very_long_observation_time_is_that_of_the_passage():
    model = ph.Repairman(12, 0.001, 1)
    assert model.observation_time(0.05) == pytest.approx(model.first_passage(12).isf(0.05), 1e-9)
