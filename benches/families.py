"""The families' order, the matchers' errors, the fits of incomplete data, and the thesis's tables.

python benches/families.py FOLDER_OF_TRACES
"""

import csv
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import phasetype as ph

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import textbook

FAMILIES = ("general", "acyclic", "hyper-erlang", "hyperexponential", "hypoexponential", "erlang")
NESTED = ((0, 1), (1, 2), (2, 3), (1, 4), (4, 5))


def order(folder):
    between, growing = [], []
    for path in sorted(folder.glob("*.txt")):
        summary = ph.summarize(np.loadtxt(path))
        scores = np.array(
            [[ph.fit(summary, p, f).loglik / summary.n for p in range(1, 13)] for f in FAMILIES]
        )
        between.append(max((scores[narrow] - scores[wide]).max() for wide, narrow in NESTED))
        growing.append(-np.diff(scores[:5]).min())
    print(f"{len(between)} traces, 1 to 12 phases, worst per value:")
    print(
        f"  narrower family ahead by {max(between):.1e}; a phase more behind by {max(growing):.1e}"
    )


def matchers():
    scv, excess = 10 ** np.random.default_rng(0).uniform(-3, 3, (2, 1000))
    for method in "minimal", "erlang-coxian", "erlang-coxian-positive":
        errors = []
        for moments in np.column_stack([np.ones(1000), 1 + scv, (1 + scv) ** 2 * (1 + excess)]):
            model = ph.match_moments(moments, method)
            errors += [abs(model.moment(k) / moments[k - 1] - 1) for k in (1, 2, 3)]
        print(f"{method}: worst relative error of 1,000 matches {max(errors):.1e}")


def incomplete(folder):
    def columns(name):
        return np.loadtxt(folder / "as-found" / name, delimiter=",", skiprows=1).T

    with (folder / "as-found/calls.csv").open() as file:
        calls = np.array(
            [float(r["ser_time"]) for r in csv.DictReader(file) if r["outcome"] == "AGENT"]
        )
    losses, (lower, upper, _) = np.loadtxt(folder / "danish.txt"), columns("cosmesis.csv")
    cases = {
        "cosmesis": (ph.Trace(lower, upper=upper), (lower, upper)),
        "danish, truncated at 1": (ph.Trace(losses, truncated_below=1), (losses, losses, 1)),
        "calls, resolution 1": (ph.Trace(calls, resolution=1), (calls - 0.5, calls + 0.5)),
    }
    for name in "veteran", "patience":
        times, event = columns(f"{name}.csv")
        cases[name] = ph.Trace(times, observed=event), (times, np.where(event, times, np.inf))
    for name, (trace, ends) in cases.items():
        result = ph.fit(trace, 3)
        gap = abs(result.loglik - textbook.loglik(result.dist, *ends)) / result.n
        print(f"{name}, 3 phases: {result.loglik:.4f}; against SciPy's expm {gap:.0e} per value")


def thesis():
    rng = np.random.default_rng(0)
    for n, rate in (
        (10, 5),
        (100, 5),
        (1000, 5),
        (10_000, 5),
        (100, 1),
        (100, 10),
        (100, 100),
        (100, 1000),
    ):
        found = [
            ph.fit(rng.gamma(5, 1 / rate, n), 5, "erlang").dist.params["rate"] for _ in range(1000)
        ]
        exact = stats.invgamma(5 * n, scale=5 * n * rate).var()
        print(
            f"n {n:>6}, rate {rate:>4}: mean {np.mean(found):.5g}, "
            f"variance {np.var(found):.4g} (exactly {exact:.4g})"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ph.FitWarning)
    order(Path(sys.argv[1]))
    matchers()
    incomplete(Path(sys.argv[1]))
    thesis()
