"""Queues with Markovian arrivals, against a chain that is written out state by state."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from processes import BURSTY, processes, random_process
from scipy import sparse
from scipy.sparse import linalg

import phasetype as ph
from phasetype import reference

import textbook

pytestmark = pytest.mark.no_kernels

H2 = ph.hyperexponential([0.5, 0.5], [2, 2 / 3])


def by_brute_force(a, service, servers, capacity, t):
    """The loss, the masses of the number in the system, and the wait's mean and tail at 0 and t.

    A state of the line is the phase of each server, or -1, and the number who wait.
    """
    alpha, T, exits = service.alpha, service.T, service.exits
    phases = range(service.phases)
    lines = [(each, 0) for each in itertools.product([-1, *phases], repeat=servers)]
    busy = [each for each, _ in lines if -1 not in each]
    lines += [(each, n) for n in range(1, capacity - servers + 1) for each in busy]
    index = {line: k for k, line in enumerate(lines)}
    serving, joining = (sparse.lil_array((len(lines),) * 2) for _ in range(2))
    for (own, n), k in index.items():

        def to(server, phase, waiting, own=own):
            return index[(*own[:server], phase, *own[server + 1 :]), waiting]

        for server, i in enumerate(own):
            for j in phases if i >= 0 else ():
                serving[k, to(server, j, n)] += T[i, j]
                serving[k, to(server, j if n else -1, max(n - 1, 0))] += exits[i] * alpha[j]
        if -1 in own:
            for j in phases:
                joining[k, to(own.index(-1), j, 0)] += alpha[j]
        else:
            joining[k, index.get((own, n + 1), k)] += 1
    serving, same = serving.tocsr(), sparse.identity(len(lines))
    generator = sparse.kron(serving, np.eye(a.states)) + sparse.kron(same, a.D0)
    balance = (generator + sparse.kron(joining, a.D1)).T.tolil()
    balance[0] = 1
    shares = linalg.spsolve(balance.tocsc(), np.eye(1, balance.shape[0])[0]).reshape(len(lines), -1)
    numbers = np.array([n + servers - own.count(-1) for own, n in lines])
    found = shares @ a.D1.sum(axis=1) / a.rate
    lost, waits = found[numbers == capacity].sum(), np.flatnonzero(numbers >= servers)
    start = (found * (numbers < capacity))[waits] / (1 - lost)
    until_free = serving[waits][:, waits].T.tocsc()
    mean, tail = linalg.spsolve(-until_free, start), linalg.expm_multiply(until_free * t, start)
    return lost, np.bincount(numbers, shares.sum(axis=1)), [mean.sum(), start.sum(), tail.sum()]


def figures(queue, t):
    return [queue.waiting_time.mean(), *queue.waiting_time.sf([0, t])]


def test_the_mmpp_queue_has_its_reference_values():
    q = ph.Queue(BURSTY, H2)
    assert (q.method, q.arrivals, repr(q)) == ("exact", BURSTY, "<Queue: MAP/PH/1 at load 0.7>")
    assert figures(q, 10) == pytest.approx([8.218981235, 0.8189385290, 0.3003092508], rel=1e-9)
    assert q.waiting_time.ppf(0.99) == pytest.approx(45.62192433, rel=1e-9)
    assert ph.Queue(BURSTY.gaps, H2).waiting_time.mean() == pytest.approx(4.743259539, rel=1e-9)


@settings(max_examples=25)
@given(processes(4), st.integers(0, 99), st.integers(1, 3), st.integers(1, 6), st.floats(0.3, 1.6))
def test_a_queue_with_a_capacity_is_its_chain(a, seed, servers, places, load):
    service = textbook.continuous(seed, 2)
    a = a.at_rate(load * servers / service.mean())
    q, t = ph.Queue(a, service, servers, servers + places), service.mean()
    lost, masses, waits = by_brute_force(a, service, servers, servers + places, t)
    assert [q.loss_probability, *figures(q, t)] == pytest.approx([lost, *waits], rel=1e-9)
    assert q.number_in_system.pmf(np.arange(masses.size)) == pytest.approx(masses, rel=1e-8)


@pytest.mark.parametrize("servers", [1, 2, 3])
@pytest.mark.parametrize("a", [BURSTY, random_process(3, 4), ph.superpose(BURSTY, ph.erlang(2, 1))])
def test_a_queue_without_one_is_its_chain_cut_far_out(a, servers):
    q = ph.Queue(a.at_rate(0.5 * servers), H2, servers)
    _, masses, waits = by_brute_force(q.arrivals, H2, servers, 300 if a is BURSTY else 120, 4)
    assert figures(q, 4) == pytest.approx(waits, rel=1e-9)
    assert q.number_in_system.pmf(np.arange(30)) == pytest.approx(masses[:30], rel=1e-8)


def test_a_queue_without_room_to_wait_is_its_chain():
    lost, _, _ = by_brute_force(BURSTY, H2, 2, 2, 1)
    assert ph.Queue(BURSTY, H2, 2, 2).loss_probability == pytest.approx(lost, rel=1e-10)


@given(processes(), st.integers(1, 30), st.floats(0.2, 0.97))
def test_exponential_servers_agree_with_the_reference(a, servers, load):
    a = a.at_rate(load * servers)
    g, K = reference.map_m_c_wait(a.D0, a.D1, servers)
    wait = ph.Queue(a, ph.exponential(1), servers).waiting_time
    assert (wait.sf(0), wait.mean()) == pytest.approx(
        (g.sum(), g @ np.linalg.inv(-K).sum(axis=1)), rel=1e-7
    )


@pytest.mark.parametrize("capacity", [None, 9])
@pytest.mark.parametrize("servers", [1, 3])
@pytest.mark.parametrize("zero", [0, 0.3])
def test_a_renewal_process_gives_the_queue_of_its_gaps(servers, capacity, zero):
    """With an idle chain beside it, it is not seen to be one, and takes the solver for MAPs."""
    service = textbook.continuous(1, 3, zero)
    gaps = textbook.continuous(2, 3)
    gaps *= service.mean() / gaps.mean() / servers / 0.85
    plain, Q = ph.superpose(gaps), np.array([[-1.0, 1], [2, -2]])
    D0 = np.kron(plain.D0, np.eye(2)) + np.kron(np.eye(3), Q)
    hidden = ph.MarkovianArrivalProcess(D0, np.kron(plain.D1, np.eye(2)))
    expected, *others = (
        ph.Queue(each, service, servers, capacity) for each in (gaps, plain, hidden)
    )
    assert [repr(q).split()[1][:3] for q in others] == ["PH/", "MAP"]
    for q in others:
        assert figures(q, 2) == pytest.approx(figures(expected, 2), rel=1e-10)
        assert q.loss_probability == pytest.approx(expected.loss_probability, rel=1e-10)
        assert q.number_in_system.pmf([0, 1, 5]) == pytest.approx(
            expected.number_in_system.pmf([0, 1, 5]), rel=1e-9
        )


@pytest.mark.parametrize(("slow", "load"), [(1e-8, 0.8), (0.1, 0.999999)])
def test_little_s_law_holds_for_very_slow_bursts_and_near_a_load_of_one(slow, load):
    q = ph.Queue(ph.mmpp([[-slow, slow], [slow, -slow]], [1, 3]).at_rate(2 * load), H2, 2)
    assert q.number_in_system.mean() == pytest.approx(2 * load * q.sojourn_time.mean(), rel=1e-7)


def test_a_simulation_agrees_with_the_exact_queue_on_any_threads():
    q = ph.Queue(BURSTY.at_rate(1.3), H2, 2, 12)
    one, two = (q.simulate(1_000_000, threads=threads) for threads in (1, 2))
    low, high = one.interval(confidence=0.999)
    assert low < q.waiting_time.mean() < high < 1.05 * low
    assert (
        one.loss_probability == two.loss_probability == pytest.approx(q.loss_probability, rel=0.05)
    )


def test_patience_is_simulated_and_agrees_with_a_replay_of_a_long_path():
    q = ph.Queue(BURSTY, H2, patience=ph.exponential(0.2))
    columns = (each.rvs(600_000, seed) for seed, each in enumerate([BURSTY, H2, q.patience]))
    assert q.method == "simulation"
    assert q.abandon_probability == pytest.approx(
        ph.Workload(*columns).replay().abandon_probability, rel=0.02
    )
    with pytest.raises(ph.LimitError, match="depend on each other"):
        ph.Queue(BURSTY, H2, patience=q.patience, method="approximate")


def test_batches_come_at_the_arrivals_of_the_process():
    a, pairs = BURSTY.at_rate(0.3), ph.Queue(BURSTY.at_rate(0.3), H2, arrival_batch=2)
    first = ph.Queue(a, H2 + H2).waiting_time.mean()
    assert pairs.waiting_time.mean() == pytest.approx(first + H2.mean() / 2, rel=0.03)
    assert ph.Queue(BURSTY, ph.exponential(1), service_batch=3).method == "simulation"


def test_many_sources_are_simulated_as_the_chain_of_their_number_is_solved():
    count, on = 40, np.arange(41)
    Q = np.diag(0.1 * (count - on[:-1]), 1) + np.diag(0.3 * on[1:], -1)
    exact = ph.Queue(ph.mmpp(Q - np.diag(Q.sum(axis=1)), 0.07 * on), H2)
    source = ph.mmpp([[-0.1, 0.1], [0.3, -0.3]], [0, 0.07])
    low, high = ph.Queue(ph.superpose([source] * count), H2).simulate(300_000).interval(None, 0.999)
    assert low < exact.waiting_time.mean() < high


def test_targets_loads_and_pickles_keep_the_bursts():
    a = BURSTY.at_rate(3)
    servers = ph.fewest_servers(a, H2, target=1)
    late = [ph.Queue(a, H2, n).waiting_time.sf(1) for n in (servers - 1, servers)]
    assert late[0] > 0.05 >= late[1]
    assert servers > ph.fewest_servers(a.gaps, H2, target=1)
    assert ph.highest_arrival_rate(H2, 45.62192433, 0.99, arrivals=a) == pytest.approx(
        0.7, rel=1e-7
    )
    again = pickle.loads(pickle.dumps(ph.Queue(BURSTY.at_rate(0.1), H2))).at_load(0.7)
    assert again.waiting_time.mean() == pytest.approx(8.218981235, rel=1e-9)


def test_a_capacity_that_no_burst_reaches_does_not_count():
    q = ph.Queue(BURSTY, H2, capacity=10**8)
    assert (q.method, q.loss_probability) == ("exact", 0)
    assert q.waiting_time.mean() == pytest.approx(8.218981235, rel=1e-9)
