import math
import pickle
import re

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import phasetype as ph
from phasetype import reference

import textbook

pytestmark = pytest.mark.no_kernels

RULES = pytest.mark.parametrize("preemptive", [False, True])
UNIT = ph.exponential(1)
SERVICES = [ph.erlang(2, 4), ph.hyperexponential([0.75, 0.25], [2, 0.4]), ph.erlang(3, 2)]
CLASSES = list(zip([0.4, 0.2, 0.2], SERVICES, strict=True))


@st.composite
def traffic(draw, loads=(0.01, 0.5, 0.9, 0.999999)):
    services = draw(st.lists(textbook.models(textbook.continuous), min_size=1, max_size=4))
    shares = np.array([draw(st.sampled_from([0.01, 1.0, 3.0])) for _ in services])
    shares *= draw(st.sampled_from(loads)) / shares.sum()
    return [(share / each.mean(), each) for share, each in zip(shares, services, strict=True)]


def matrices(classes):
    return [(rate, *textbook.dense(service)) for rate, service in classes]


@given(traffic(), st.booleans())
def test_the_means_are_cobhams_and_the_second_moments_kesten_and_runnenburgs(classes, preemptive):
    m1, m2, m3 = (np.array([r * s.moment(k) for r, s in classes]) for k in (1, 2, 3))
    for k, each in enumerate(ph.PriorityQueue(classes, preemptive=preemptive).classes):
        counted = slice(k + 1 if preemptive else None)
        above, own, left = 1 - m1[:k].sum(), 1 - m1[: k + 1].sum(), m2[counted].sum() / 2
        mean = left / (above * own)
        second = m3[counted].sum() / (3 * above**2 * own)
        second += mean * (m2[: k + 1].sum() / (above * own) + m2[:k].sum() / above**2)
        stretch = 1 / above if preemptive else 1
        spread = each.service.var() * stretch**2
        spread += preemptive * each.service.mean() * m2[:k].sum() * stretch**3
        wait, sojourn = each.waiting_time, each.sojourn_time
        assert_allclose(
            [wait.mean(), wait.moment(2), wait.var(), wait.sf(0), each.cumulative_load],
            [mean, second, second - mean**2, m1[counted].sum(), m1[: k + 1].sum()],
            1e-8,
        )
        assert_allclose(
            [sojourn.mean(), sojourn.var(), sojourn.moment(2) - sojourn.mean() ** 2],
            [mean + each.service.mean() * stretch, *[second - mean**2 + spread] * 2],
            1e-8,
        )


@given(traffic())
def test_kleinrocks_conservation_law_holds(classes):
    p = ph.PriorityQueue(classes)
    left = sum(rate * service.moment(2) / 2 for rate, service in classes)
    weighted = sum(each.load * each.waiting_time.mean() for each in p.classes)
    assert_allclose(weighted, p.load * left / (1 - p.load), 1e-8)


@settings(max_examples=15)
@given(traffic([0.01, 0.5, 0.9]), st.booleans(), st.booleans())
def test_the_functions_match_the_reference_and_each_other(classes, preemptive, sojourn):
    for k, each in enumerate(ph.PriorityQueue(classes, preemptive=preemptive).classes):
        time = each.sojourn_time if sojourn else each.waiting_time
        t = time.mean() / time.sf(0) * np.array([0.01, 1, 5])
        expected = reference.priority_sf(matrices(classes), k, t, preemptive, sojourn)
        assert_allclose([time.sf(t), time.cdf(t)], [expected, 1 - expected], 0, 1e-9)
        assert_allclose(time.isf(time.sf(t[1:])), t[1:], 1e-9)
        slope = (time.sf(t * 0.9999) - time.sf(t * 1.0001)) / (2e-4 * t)
        assert_allclose(time.pdf(t), slope, 1e-5)
        assert_allclose(time.pdf(0), time.pdf(1e-12 * t[0]), 1e-7, 1e-9 / t[1])


def bessel_density(high, load, t):
    """With services of mean 1, the lower class waits for a geometric number of busy periods."""
    n, root = np.arange(1, 3000)[:, None], math.sqrt(high)
    with np.errstate(divide="ignore"):
        logs = n * math.log(load / root) + np.log(n * special.ive(n, 2 * root * t))
    return (1 - load) / t * np.exp(special.logsumexp(logs, axis=0) - (1 - root) ** 2 * t)


@pytest.mark.parametrize("load", [0.3, 0.499, 0.5, 0.501, 0.6])
def test_the_far_tail_is_right_whether_the_branch_point_or_the_pole_governs_it(load):
    wait = ph.PriorityQueue([(0.25, UNIT), (load - 0.25, UNIT)]).classes[1].waiting_time
    t = np.array([1e-9, 0.1, 3, 100, 2000])
    assert_allclose(wait.pdf(t), bessel_density(0.25, load, t), 1e-8)
    nodes, weights = special.roots_laguerre(30)
    far = 4 * (weights * np.exp(nodes)) @ bessel_density(0.25, load, 2000 + 4 * nodes)
    assert far < 1e-200
    assert_allclose([wait.sf(2000), wait.isf(far)], [far, 2000], 1e-8)


def mpmath_sf(classes, index, t, preemptive, sojourn, **options):
    """Each class is a rate and a list of Erlang branches: weight, shape and rate."""

    def complement(branches, u):
        return mp.fsum(w * (1 - (1 + u / r) ** -k) for w, k, r in branches)

    def arriving(among, u):
        return mp.fsum(rate * complement(branches, u) for rate, branches in among)

    def image(s):
        counted = classes[: index + 1] if preemptive else classes
        load = mp.fsum(mp.mpf(rate) * w * k / r for rate, each in counted for w, k, r in each)
        u = s + sum(rate for rate, _ in classes[:index])
        for _ in range(200):
            slope = 1 - mp.fsum(
                mp.mpf(rate) * w * k / r * (1 + u / r) ** (-k - 1)
                for rate, each in classes[:index]
                for w, k, r in each
            )
            u -= (step := (u - s - arriving(classes[:index], u)) / slope)
            if abs(step) < abs(u) * mp.sqrt(mp.eps) / 1e3:
                break
        wait = (1 - load) * u + arriving(counted[index + 1 :], u)
        wait /= s - arriving([classes[index]], u)
        return (
            1 - wait * (1 - sojourn * complement(classes[index][1], u if preemptive else s))
        ) / s

    with mp.workdps(30):
        return float(mp.invertlaplace(image, t, **options))


def from_branches(classes):
    return [(rate, ph.hyper_erlang(*zip(*each, strict=True))) for rate, each in classes]


def with_loads(loads, services):
    means = (sum(w * k / r for w, k, r in each) for each in services)
    return [(load / mean, each) for load, mean, each in zip(loads, means, services, strict=True)]


STIFF = [(1 - 2**-20, 1, 1e6), (2**-20, 1, 1e-6)]
HARD = {
    "stiff": with_loads([0.4, 0.3, 0.1], [STIFF, [(1, 2, 1e3)], STIFF]),
    "the lower class fills the server": with_loads([0.5, 0.499999], [[(1, 3, 1)], STIFF]),
    "the higher class does": with_loads([0.999998, 1e-6], [[(1, 3, 1)], [(1, 1, 2)]]),
}


@pytest.mark.parametrize("name", HARD)
@RULES
def test_stiff_and_heavy_queues_match_mpmaths_inversion(name, preemptive):
    own = ph.PriorityQueue(from_branches(HARD[name]), preemptive=preemptive).classes[1]
    levels = [0.5, 1e-4]
    found = [
        mpmath_sf(HARD[name], 1, t, preemptive, True, method="stehfest", degree=40)
        for t in own.sojourn_time.isf(levels)
    ]
    assert_allclose(found, levels, 1e-8)


def test_sharp_services_match_mpmaths_inversion():
    classes = with_loads([0.4, 0.3], [[(1, 1000, 1000)], [(1, 500, 1000)]])
    sojourn = ph.PriorityQueue(from_branches(classes), preemptive=True).classes[1].sojourn_time
    expected = mpmath_sf(classes, 1, 1.52, True, True, method="dehoog", degree=90)
    assert_allclose(sojourn.sf(1.52), expected, 1e-10)


def test_the_highest_class_is_phase_type_and_under_preemption_alone():
    top = ph.PriorityQueue(CLASSES, preemptive=True).classes[0]
    assert isinstance(top.sojourn_time, ph.PhaseType)
    assert isinstance(ph.PriorityQueue(CLASSES).classes[0].waiting_time, ph.PhaseType)
    assert_allclose(
        top.sojourn_time.sf([1, 9]), ph.Queue(*CLASSES[0]).sojourn_time.sf([1, 9]), 1e-13
    )


def test_a_long_sharp_service_of_a_lower_class_keeps_both_tails():
    sharp, t = ph.erlang(300, 3), np.array([1e-3, 50, 100, 130, 200, 400])
    wait = ph.PriorityQueue([(1e-30, UNIT / 100), (0.005, sharp)]).classes[0].waiting_time
    assert isinstance(wait, ph.PriorityTime)
    assert_allclose(wait.pdf(t), 0.005 * stats.gamma.sf(t, 300, scale=1 / 3), 1e-9)
    alone = ph.PriorityQueue([(1e-30, UNIT), (1e-30, sharp)]).classes[1].sojourn_time
    assert_allclose(alone.cdf(t / 4), stats.gamma.cdf(t / 4, 300, scale=1 / 3), 1e-9, 1e-200)


def test_the_edges_follow_a_phase_type():
    wait = ph.PriorityQueue([(0.25, UNIT), (0.25, UNIT)]).classes[1].waiting_time
    t = [-1, 0, 5e-324, 1e308, math.inf, math.nan]
    assert_allclose(wait.cdf(t), [0, 0.5, 0.5, 1, 1, math.nan], 1e-12)
    assert_allclose(wait.pdf(t), [0, 0.25, 0.25, 0, 0, math.nan], 1e-11)
    assert_array_equal(wait.ppf([0, 0.3, 0.5, 1, 2]), [0, 0, 0, math.inf, math.nan])


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_of_time_does_not_matter(unit):
    usual, scaled = (
        ph.PriorityQueue([(r / u, s * u) for r, s in CLASSES], 1, True).classes[1].sojourn_time
        for u in (1, unit)
    )
    assert_allclose(scaled.isf([0.9, 1e-9]) / unit, usual.isf([0.9, 1e-9]), 1e-10)


def ciw_times(classes, servers, preemptive, customers):
    """Each customer's arrival, class, service, first wait and sojourn."""
    ciw = pytest.importorskip("ciw")
    ciw.seed(0)
    names = [str(k) for k in range(len(classes))]
    arrivals = [[ciw.dists.Exponential(rate)] for rate, _ in classes]

    class Drawn(ciw.dists.Distribution):
        """Ciw copies its distributions, which fails on the iterator of its own `Sequential`."""

        def __init__(self, values):
            self.values = iter(values)

        def sample(self, t=None, ind=None):
            return next(self.values)

    services = [[Drawn(s.rvs(customers, k).tolist())] for k, (_, s) in enumerate(classes)]
    network = ciw.create_network(
        arrival_distributions=dict(zip(names, arrivals, strict=True)),
        service_distributions=dict(zip(names, services, strict=True)),
        number_of_servers=[servers],
        priority_classes=({name: int(name) for name in names}, [preemptive and "resume"]),
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(customers)
    rows = []
    for each in simulation.nodes[-1].all_individuals:
        first, last = each.data_records[0], each.data_records[-1]
        arrival, rank = first.arrival_date, int(first.customer_class)
        rows.append(
            [arrival, rank, first.service_time, first.waiting_time, last.exit_date - arrival]
        )
    return np.array(sorted(rows))[:-200].T


def assert_batches_agree(values, expected, batches=20):
    means = np.array([part.mean() for part in np.array_split(values, batches)])
    assert abs(means.mean() - expected) <= 4.5 * means.std(ddof=1) / math.sqrt(batches)


@pytest.mark.parametrize("servers", [1, 3])
@RULES
def test_ciw_agrees(servers, preemptive):
    classes = [(rate * servers, service) for rate, service in CLASSES]
    arrivals, ranks, services, waits, sojourns = ciw_times(classes, servers, preemptive, 4000)
    # The same customers meet the same times in the reference, so the rules are the same.
    gaps = np.diff(arrivals, prepend=0)
    replayed = reference.priority_replay(gaps, services, ranks.astype(int), servers, preemptive)
    assert_allclose(np.array(replayed)[:, :3500], [waits[:3500], sojourns[:3500]], 0, 1e-8)
    p = ph.PriorityQueue(classes, servers, preemptive)
    for k, each in enumerate(p.classes if servers == 1 else p.simulate(400_000).classes):
        for time, seen in (each.waiting_time, waits), (each.sojourn_time, sojourns):
            assert_batches_agree(seen[ranks == k], time.mean())
            assert_batches_agree(seen[ranks == k] > time.mean(), time.sf(time.mean()))


@RULES
def test_a_simulation_of_several_servers_matches_the_reference(preemptive):
    rng, size, rates = np.random.default_rng(1), 50_000, np.array([2, 1, 1])
    ranks = rng.choice(3, size, p=rates / 4)
    services = np.choose(ranks, [each.rvs(size, rng) for each in SERVICES])
    waits, sojourns = reference.priority_replay(
        rng.exponential(1 / 4, size), services, ranks, 5, preemptive
    )
    run = ph.PriorityQueue(zip(rates, SERVICES, strict=True), 5, preemptive).simulate(700_000)
    for k, each in enumerate(run.classes):
        assert_batches_agree(waits[ranks == k] > 0, each.waiting_time.sf(0))
        assert_batches_agree(waits[ranks == k], each.waiting_time.mean())
        assert_batches_agree(
            sojourns[ranks == k] ** 2, each.sojourn_time.var() + each.sojourn_time.mean() ** 2
        )
        assert each.utilization == pytest.approx(rates[k] * SERVICES[k].mean() / 5, rel=0.02)


@RULES
def test_the_intervals_hold_the_exact_waits_also_with_mass_at_zero(preemptive):
    classes = [(2 * rate, ph.PhaseType(s.alpha / 2, s.T)) for rate, s in CLASSES]
    p = ph.PriorityQueue(classes, preemptive=preemptive)
    for exact, run in zip(p.classes, p.simulate(1_000_000).classes, strict=True):
        for level in None, 0.9:
            low, high = run.interval(level, 0.999)
            wait = exact.waiting_time
            assert low < (wait.ppf(level) if level else wait.mean()) < high < 1.2 * low
        t = [0, 1, 10]
        assert_allclose(run.sojourn_time.sf(t), exact.sojourn_time.sf(t), 0, 0.01)


def test_forty_exponential_servers_have_cobhams_waits():
    terms = stats.poisson.pmf(range(41), 34)
    waiting = terms[-1] / 0.15 / (terms[:-1].sum() + terms[-1] / 0.15)
    run = ph.PriorityQueue([(20, UNIT), (14, UNIT)], 40).simulate(precision=0.05)
    assert run.stopped_by == "precision"
    for each, mean in zip(run.classes, [waiting / 20, waiting / 20 / 0.15], strict=True):
        low, high = each.interval(confidence=0.999)
        assert low < mean < high


def test_the_seed_decides_a_simulation_and_the_threads_do_not():
    p = ph.PriorityQueue(CLASSES, 1, True)
    one, three, other = (
        [each.sojourn_time.mean() for each in p.simulate(50_001, seed, threads=threads).classes]
        for seed, threads in [(1, 1), (1, 3), (2, 1)]
    )
    assert one == three != other


@pytest.mark.parametrize(
    ("rates", "doubt"), [((0.95, 0.95), "forget its start"), ((1e-3, 1), "Class 0 had")]
)
def test_a_short_simulation_warns_with_advice_that_works(rates, doubt):
    p = ph.PriorityQueue([(rate, UNIT) for rate in rates], 2)
    with pytest.warns(ph.QueueWarning, match=doubt):
        run = p.simulate(3200)
    assert f"Warning: {run.warnings[0][:20]}" in repr(run)
    p.simulate(int(re.search(r"Simulate ([\d,]+)", run.warnings[0])[1].replace(",", "")))


def test_a_class_that_never_came_has_no_figures_and_the_others_do():
    with pytest.warns(ph.QueueWarning, match="Class 0 had 0 customers.*No simulation is long"):
        run = ph.PriorityQueue([(1e-12, UNIT), (1, UNIT)], 2).simulate(100_000, precision=0.01)
    rare, usual = run.classes
    assert np.isnan(
        [rare.waiting_time.mean(), rare.sojourn_time.sf(1), rare.waiting_time.ppf(0.5)]
    ).all()
    assert (rare.interval(), run.stopped_by) == ((0, math.inf), "budget")
    assert usual.waiting_time.mean() == pytest.approx(1 / 3, rel=0.1)
    assert "class 1 wait" in repr(run)


def test_an_unstable_class_is_named_with_advice_that_works():
    classes = [(0.5, UNIT), (0.75, UNIT), (1, UNIT)]
    with pytest.raises(ValueError, match=r"class 1 and those above it bring a load of 1\.25,") as e:
        ph.PriorityQueue(classes, preemptive=True)
    servers, divisor, kept = re.findall(r"\d[\d.]*\d|\d", str(e.value).partition("You can")[2])
    assert ph.PriorityQueue(classes, int(servers)).load == 0.75
    assert ph.PriorityQueue([(r / float(divisor), s) for r, s in classes]).load > 0.9999
    assert ph.PriorityQueue(classes[: int(kept)]).load == 0.5
    with pytest.raises(ValueError, match="class 0 alone brings a load of 1,"):
        ph.PriorityQueue([(2, UNIT)], 2)


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        ([[]], {}, ValueError, "one or more pairs"),
        ([(0.5, UNIT)], {}, ValueError, "one or more pairs"),
        ([{0.5: UNIT}], {}, ValueError, "one or more pairs"),
        ([[(0.1, UNIT), (0, UNIT)]], {}, ValueError, "rate of class 1 is 0"),
        ([[(UNIT, 0.5)]], {}, ValueError, "rate of class 0"),
        ([[(0.5, ph.geometric(0.9))]], {}, ValueError, "service of class 0"),
        ([[(1e300, ph.exponential(1e-300))]], {}, ValueError, "load of inf"),
        ([CLASSES, 0], {}, ValueError, "servers is 0"),
        ([CLASSES, 1, "resume"], {}, ValueError, "True or False"),
        ([CLASSES], {"method": "fast"}, ValueError, "auto, exact, simulation"),
        ([CLASSES, 2], {"method": "exact"}, ph.LimitError, 'method="auto"`, which simulates'),
        ([[(0.01, UNIT)] * 65, 2], {}, ph.LimitError, "65 classes"),
        ([[(2e5, UNIT)], 10**6], {}, ph.LimitError, "200,000 servers busy"),
    ],
)
def test_bad_arguments_are_refused(arguments, options, error, message):
    with pytest.raises(error, match=message):
        ph.PriorityQueue(*arguments, **options)


def test_it_pickles_and_prints_its_method():
    p = ph.PriorityQueue(CLASSES, preemptive=True)
    copy, low, wait = pickle.loads(pickle.dumps((p, p.classes[2], p.classes[2].waiting_time)))
    assert wait.sf(3) == low.waiting_time.sf(3) == p.classes[2].waiting_time.sf(3)
    assert repr(copy) == "<PriorityQueue: M/PH/1 with 3 preemptive classes at load 0.7, exact>"
    assert re.search(rf"class 2 wait +{wait.mean():.5g} ", str(copy))
    assert "interval" not in str(copy)
    simulated = ph.PriorityQueue([(0.25, UNIT)] * 2, method="simulation").at_load(0.4)
    simulated = pickle.loads(pickle.dumps(simulated))
    assert isinstance(simulated.classes[0].waiting_time, ph.ObservedTime)
    assert "at load 0.4, by simulation" in str(simulated)
    assert str(simulated).count("95% interval, high") == 2
