"""Fits for queues, and plans: python benches/planning.py FOLDER_OF_TRACES [PART ...].

The parts are fits, commands, alarms, causes and memory. Times are the best of five.
"""

import json
import re
import subprocess
import sys
import tempfile
import timeit
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

import phasetype as ph

from memory import peak_megabytes

TRACES = "callcentre nasa bellcore dec_udp danish motor llm gpujobs faithful"
SERVICES = {
    "exponential": lambda rng, n: rng.exponential(1, n),
    "gamma": lambda rng, n: rng.gamma(4, 0.25, n),
    "lognormal": lambda rng, n: rng.lognormal(-0.5, 1, n),
    "heavy lognormal": lambda rng, n: rng.lognormal(-1.125, 1.5, n),
    "uniform": lambda rng, n: rng.uniform(0, 2, n),
    "two-speed": lambda rng, n: rng.exponential(np.where(rng.random(n) < 0.9, 0.5, 5.5)),
}
#: A word of each cause's sentence.
CAUSES = "bursts", "daily cycle", "drift", "between services", "gap before", "huge services"


def best(job, repeat=5):
    return min(timeit.repeat(job, number=1, repeat=repeat))


def resampled_quantile(values, load, level=0.99, cells=2**22):
    """Of the wait, if services are drawn from the values: Pollaczek and Khinchine's sum, by FFT."""
    values = np.sort(values)
    step = (60 * (values**2).mean() / values.mean() / (1 - load) + 3 * values[-1]) / cells
    edges = np.maximum(np.arange(cells + 1) - 0.5, 0) * step
    below, sums = np.searchsorted(values, edges), np.append(0, values.cumsum())
    residual = np.diff(sums[below] + edges * (values.size - below)) / sums[-1]
    wait = np.fft.irfft((1 - load) / (1 - load * np.fft.rfft(residual)), cells)
    return np.searchsorted(wait.cumsum(), level) * step


def fits(folder):
    traces = {name: np.loadtxt(next(folder.glob(f"{name}.txt*"))) for name in TRACES.split()}
    traces["hospital_days"] = np.loadtxt(folder / "as-found/hospital_days.txt")
    for column in "GeneratedTokens", "ContextTokens":
        traces[column] = ph.read_trace(folder / "as-found/llm_requests.csv", column).values
    print("99% wait over that by resampling, at loads 0.5 and 0.8; time; log-likelihood per value")
    for name, values in traces.items():
        jobs = [partial(ph.fit, values, 8, objective=each) for each in ("likelihood", "queue")]
        plain, own = (job() for job in jobs)
        truths = {load: resampled_quantile(values, load) for load in (0.5, 0.8)}
        ratios = [
            ph.Queue(load / values.mean(), fit.dist).waiting_time.ppf(0.99) / truth
            for fit in (own, plain)
            for load, truth in truths.items()
        ]
        lost = (own.loglik - plain.loglik) / own.n
        print(
            "  {:16} queue {:.3f} {:.3f}, likelihood {:.3f} {:.3f};".format(name, *ratios),
            f"{best(jobs[1]) / best(jobs[0]):.2f} times; {lost:+.4f}",
        )


def command(text):
    arguments = [sys.executable, "-m", "phasetype", *text.split(), "--json"]
    return json.loads(subprocess.run(arguments, capture_output=True, check=True).stdout)


def commands(folder):
    requests, calls = folder / "as-found/llm_requests.csv", folder / "as-found/calls.csv"
    plan = f"plan {requests} --arrival TIMESTAMP --service GeneratedTokens --scale 0.005"
    plan += " --target 1 --quantile 0.99"
    found, seconds = command(plan), best(lambda: command(plan))
    print(f"llm_requests: {found['answer']} {seconds:.2f} s", *found["warnings"], sep="\n  ")
    for flags in "--column GeneratedTokens", "--column GeneratedTokens --phases 8", "--gaps":
        fit = best(lambda flags=flags: command(f"fit {requests} {flags}"))
        print(f"  {seconds / fit:.2f} times the {fit:.2f} s of fit {flags}")
    plan = f"plan {calls} --arrival date+vru_exit --service ser_time --where outcome=AGENT"
    plan += " --target 20 --quantile 0.8 --every 30min"
    found, seconds = command(plan), best(lambda: command(plan), 2)
    rows = [row for row in found["schedule"] if row["customers"]]
    on_time = np.average([row["on_time"] for row in rows], weights=[r["customers"] for r in rows])
    print(f"calls: {found['answer']} {seconds:.2f} s")
    print(f"  schedule: {found['server_hours']} server-hours a day, {on_time:.1%} on time")


def alarms(_, logs=100, first=0):
    """Poisson arrivals and independent services, of many sizes, loads and targets."""
    warned = of_the_model = 0
    for seed in range(first, first + logs):
        rng = np.random.default_rng(seed)
        size, erlangs = int(10 ** rng.uniform(3.3, 4.7)), 10 ** rng.uniform(-0.4, 1.7)
        name, level = rng.choice(list(SERVICES)), rng.choice([0.8, 0.9, 0.95, 0.99])
        log = ph.Workload(rng.exponential(1 / erlangs, size), SERVICES[name](rng, size))
        for text in (found := ph.plan(log, 10 ** rng.uniform(-1, 0.7), level)).warnings:
            print(f"  seed {seed}, {size:,} {name}, {erlangs:.3g} erlangs: {text}")
        warned += bool(found.warnings)
        of_the_model += any("in the model" in text for text in found.warnings)
    print(f"of {logs} logs, {warned} have a warning, and {of_the_model} one that the model is off")


def with_cause(cause, rng, size=30_000):
    """Gaps and services of mean 60 and 180, over three weeks."""
    gaps, service = rng.exponential(60, size), rng.exponential(180, size)
    spells = np.repeat(np.arange(size) % 2, rng.geometric(1 / 60, size))[:size]
    if cause == "bursts":
        gaps *= np.where(spells, 0.3, 1.7)
    elif cause in ("daily cycle", "drift"):
        times = np.linspace(0, gaps.sum(), 20_000)
        angles = times / (86400 if cause == "daily cycle" else 1.3 * times[-1])
        pace = np.cumsum(1 + 0.7 * np.sin(2 * np.pi * angles))
        gaps = np.diff(np.interp(gaps.cumsum(), pace / pace[-1] * times[-1], times), prepend=0)
    elif cause == "between services":
        service *= np.where(spells, 0.3, 1.7)
    elif cause == "gap before":
        service = 3 * gaps
    else:
        service[rng.choice(size, 2)] = 400_000
    return ph.Workload(gaps, service)


def causes(_, logs=20):
    for cause in CAUSES:
        named = Counter()
        for seed in range(logs):
            log = with_cause(cause, np.random.default_rng(seed))
            plan = ph.plan(log, 600 if cause == "huge services" else 60)
            text = " ".join([*plan.warnings, *(note for note in plan.notes if "cause" in note)])
            first = re.search(f"likely cause[^:]*?({'|'.join(CAUSES)})", text)
            named[first[1] if first else "another warning" if text else "no warning"] += 1
        print(f"{cause}: {dict(named)}")


def memory(_):
    """Of a whole plan, for a Parquet log in order of arrival and in order of completion."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    for size in 3 * 10**6, 3 * 10**7:
        rng = np.random.default_rng(0)
        at, took = rng.exponential(1, size).cumsum(), rng.exponential(6, size)
        for name, rows in ("arrival", slice(None)), ("completion", np.argsort(at + took)):
            with tempfile.TemporaryDirectory() as folder:
                pq.write_table(pa.table({"at": at[rows], "took": took[rows]}), f"{folder}/log")
                job = [sys.executable, __file__, f"{folder}/log", "peak"]
                print(f"{size:,} rows by {name}: {subprocess.check_output(job, text=True)}", end="")


def peak(path):
    seconds = best(lambda: ph.plan(ph.read_workload(path, "at", "took"), 1), 1)
    print(f"{peak_megabytes():.0f} MB, {seconds:.1f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[2:] or ["fits", "commands", "alarms", "causes", "memory"]:
        globals()[part](Path(sys.argv[1]))
