"""Arrival processes: python benches/arrivals.py FOLDER_OF_TRACES [PART ...].

The parts are queue, halves, log, speed, recovery and peers. `peers` takes about 40 minutes, nearly
all of them mapfit's; with a file in PHASETYPE_PEER_CACHE, it keeps mapfit's results there.
"""

import json
import os
import subprocess
import sys
import timeit
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import phasetype as ph
from phasetype import _core, reference

import peers

TRACES = "bellcore.txt", "llm.txt", "dec_udp.txt.gz"
#: Midway between those of a fit.
LOADS = np.linspace(0.325, 0.775, 10)
SERVICES = {
    "exponential": ph.exponential(1),
    "Erlang-4": ph.erlang(4, 4),
    "H2, scv 4": ph.match_moments([1, 5], "two-moments"),
}
BURSTY = ph.mmpp([[-0.1, 0.1], [0.4, -0.4]], [0.3, 2.3])
PEER_SECONDS = 100


def best(job, repeat=5):
    return min(timeit.repeat(job, number=1, repeat=repeat))


def replayed(gaps, service):
    """The mean and the 99% quantile at each load: their geometric mean over 5 million services."""
    logs = []
    for seed in range(5_000_000 // gaps.size):
        services = service.rvs(gaps.size, 1000 + seed)
        runs = (reference.lindley(gaps / (gaps.mean() * load), services) for load in LOADS)
        logs.append(np.log([[waits.mean(), np.quantile(waits, 0.99)] for waits in runs]))
    return np.exp(np.mean(logs, axis=0))


def predicted(process, service):
    waits = (ph.Queue(process.at_rate(load), service).waiting_time for load in LOADS)
    return np.array([[wait.mean(), wait.ppf(0.99)] for wait in waits])


def ranges(ratios):
    ends = zip(["mean", "99%"], ratios.min(axis=0), ratios.max(axis=0), strict=True)
    return "  ".join(f"{name} {low:.2f} to {high:.2f}" for name, low, high in ends)


def queue(folder):
    """Model over replay. Each process is fitted with exponential service alone."""
    for name in TRACES:
        gaps = np.loadtxt(folder / name)
        process = ph.fit_arrivals(gaps, objective="queue").process
        print(f"{name}: {process.states} states")
        replays = {label: replayed(gaps, service) for label, service in SERVICES.items()}
        for label, service in SERVICES.items():
            print(f"  {label:28}{ranges(predicted(process, service) / replays[label])}")
        others = {
            "by likelihood, 8 states": ph.fit_arrivals(gaps, 8).process,
            "independent gaps, 8 phases": ph.superpose(ph.fit(gaps, 8)),
        }
        for label, other in others.items():
            ratios = predicted(other, SERVICES["exponential"]) / replays["exponential"]
            print(f"  {label:28}{ranges(ratios)}")


def halves(folder):
    """At equal loads, so a change of the mean rate between the halves does not count."""
    service = SERVICES["exponential"]
    for name in TRACES:
        first, second = np.array_split(np.loadtxt(folder / name), 2)
        model = predicted(ph.fit_arrivals(first, objective="queue").process, service)
        later = replayed(second, service)
        print(f"{name}: the first half's model over the second's replay  {ranges(model / later)}")
        print(f"  the first half's replay over it  {ranges(replayed(first, service) / later)}")


def log(folder):
    path = folder / "as-found/llm_requests.csv"
    requests = ph.read_workload(path, "TIMESTAMP", "GeneratedTokens", 0.005)
    for servers in 7, 8, 10:
        seconds = best(lambda servers=servers: requests.queue(servers), 1)
        model, replay = (each(servers).waiting_time for each in (requests.queue, requests.replay))
        tail, mean = model.ppf(0.99) / replay.ppf(0.99), model.mean() / replay.mean()
        print(
            f"{servers} servers, over the replay: 99% {tail:.2f}, mean {mean:.2f}; {seconds:.1f} s"
        )


def speed(folder):
    gaps = np.loadtxt(folder / "bellcore.txt")
    plain, own = best(partial(ph.fit, gaps, 8)), best(partial(ph.fit_arrivals, gaps, None, "queue"))
    print(f"for the queue: {own:.2f} s, {own / plain:.0f} times the {plain:.3f} s of 8 phases")
    for size in 10**6, 10**7, 10**8:
        path = ph.mmpp([[-1e-3, 1e-3], [4e-3, -4e-3]], [0.5, 2]).rvs(size, 0)
        seconds = best(partial(ph.fit_arrivals, path, None, "queue"), 1)
        one = best(partial(ph.Workload(path, path[::-1] * 0.5).replay), 1)
        print(f"  {size:,} gaps: {seconds:.1f} s; one replay takes {one:.2f} s")
    a, head = ph.fit_arrivals(gaps, 4).process, gaps[:20_000]
    ratio = best(partial(reference.arrival_loglik, a.D0, a.D1, head), 2) / best(
        partial(a.loglik, head)
    )
    print(f"likelihood of 4 states: {ratio:.0f} times the reference")
    step, whole = (
        best(partial(reference.arrival_em_step, a.D0, a.D1, gaps), 2),
        best(partial(ph.fit_arrivals, gaps, 4), 2),
    )
    print(
        f"a whole fit of 4 states takes as long as {whole / step:.1f} of the reference's EM steps"
    )
    regimes(ph.fit_arrivals(gaps, 12, "queue").process.at_rate(1))


def regimes(a):
    """The calibration's solver from a cold start, on a process of 4 regimes with 3 phases each."""
    rates = -a.D0.diagonal().reshape(4, 3)
    moves = a.D1[2::3].reshape(4, 4, 3) / rates[:, 2:, None]
    model, loads = (moves.sum(axis=1), rates, moves.sum(axis=2)), np.linspace(0.15, 0.9, 16)
    own = best(lambda: _core.SemiMarkovQueues(4, 3, 1, loads, np.array([0.99])).figures(*model, 1))
    plain = best(lambda: [reference.map_m_c_wait(a.D0 * load, a.D1 * load, 1) for load in loads])
    print(f"the queue at 16 loads: {1e3 * own:.2f} ms, {plain / own:.0f} times the reference")


def recovery(_):
    for seed in range(5):
        gaps = BURSTY.rvs(10**6, seed)
        seconds, a = best(partial(ph.fit_arrivals, gaps, 2), 1), ph.fit_arrivals(gaps, 2).process
        i, j = a.D1.diagonal().argsort()
        misses = (
            np.array([a.D1[i, i] / 0.3, a.D1[j, j] / 2.3, a.D0[i, j] / 0.1, a.D0[j, i] / 0.4]) - 1
        )
        print(
            f"seed {seed}: the four rates are within {np.abs(misses).max():.1%}, in {seconds:.2f} s"
        )


def by_mapfit(name, gaps, model, states, cache):
    """Its seconds and its score, or None for a miss. After a miss no larger size is tried."""
    key, smaller = (f"{name} {gaps.size} {model} {size}" for size in (states, states // 2))
    if key not in cache:
        cache[key] = None
        if cache.get(smaller, True):
            try:
                found = peers.numbers_from("arrivals.R", model, gaps, states, seconds=PEER_SECONDS)
                cache[key] = found.tolist()
            except subprocess.TimeoutExpired:
                pass
    if cache[key] is None:
        return None
    D0, D1 = np.reshape(cache[key][1:], (2, states, states)).transpose(0, 2, 1)
    return cache[key][0], ph.MarkovianArrivalProcess(
        D0 - np.diag((D0 + D1).sum(axis=1)), D1
    ).loglik(gaps)


def against_mapfit(folder):
    """A miss counts at the limit of time. Both of mapfit's models meet our default fit, and its
    Erlang one also our own of that family."""
    if not peers.installed("mapfit"):
        return print("mapfit is not installed, so there is no comparison.")
    file = Path(name) if (name := os.environ.get("PHASETYPE_PEER_CACHE")) else None
    cache = json.loads(file.read_text()) if file and file.exists() else {}
    for head in 5000, None:
        results = {("map", "general"): [], ("erhmm", "general"): [], ("erhmm", "erlang-hmm"): []}
        for name, states in ((name, states) for name in TRACES for states in (2, 4, 8)):
            gaps = (values := np.loadtxt(folder / name)[:head]) / values.mean()
            for (model, family), rows in results.items():
                fit = partial(ph.fit_arrivals, gaps, states, family=family)
                own, score, peer = (
                    best(fit, 2),
                    fit().loglik,
                    by_mapfit(name, gaps, model, states, cache),
                )
                rows.append(
                    [(peer[0] if peer else PEER_SECONDS) / own, score - peer[1] if peer else np.nan]
                )
                other = f"{peer[1] / gaps.size:10.6f} {peer[0]:5.1f} s" if peer else "      miss"
                ours = f"{family:11}{score / gaps.size:10.6f} {own:5.2f} s"
                print(f"{name:15}{gaps.size:7} {states} {ours}  {model:6}{other}")
            if file:
                file.write_text(json.dumps(cache))
        for (model, family), rows in results.items():
            ratios, leads = np.transpose(rows)
            print(
                f"{head or 'all'} gaps, {family} against {model}: "
                f"{np.exp(np.log(ratios).mean()):.0f} times as fast, {ratios.min():.0f} at least; "
                f"{np.isnan(leads).sum()} misses; least lead {np.nanmin(leads):.1e} in all"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {each.__name__: each for each in (queue, halves, log, speed, recovery)} | {
        "peers": against_mapfit
    }
    for part in sys.argv[2:] or parts:
        parts[part](Path(sys.argv[1]))
