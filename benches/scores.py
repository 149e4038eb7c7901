"""Whether a change to the search costs likelihood.

    python benches/scores.py TRACES SCORES.json [EARLIER.json]

Writes the score of each default fit, on the traces in that folder and on 60 simulated ones, and
compares them with those that another version wrote. A search is chaotic, so a few fits move to a
neighbouring optimum with any change, in either direction.
"""

import csv
import json
import sys
import warnings
from pathlib import Path

import numpy as np

import phasetype as ph


def simulated(seed):
    """A mixture of one to four humps and tails, with ties in every third."""
    rng = np.random.default_rng(seed)
    size, parts = int(10 ** rng.uniform(2.5, 5)), []
    for share in rng.dirichlet(np.ones(rng.integers(1, 5))):
        count, shape = int(share * size) + 1, np.exp(rng.uniform(-0.7, 2))
        draws = [
            rng.gamma(shape, 1 / shape, count),
            rng.lognormal(0, 1 / shape, count),
            rng.weibull(shape, count),
            rng.pareto(1 + shape, count),
            rng.uniform(0, 2, count),
        ]
        parts.append(draws[rng.integers(5)] * np.exp(rng.normal(0, 1.5)))
    values = np.concatenate(parts)
    return np.ceil(values / np.median(values) * 50) if seed % 3 == 0 else values


def cases(folder):
    with (folder / "targets.csv").open() as file:
        names = dict.fromkeys(row["trace"] for row in csv.DictReader(file))
    for name in names:
        summary = ph.summarize(np.loadtxt(folder / f"{name}.txt"))
        for family, phases in [*(("acyclic", p) for p in (4, 8, 12, 32)), ("hyper-erlang", 8)]:
            yield f"real, {family}, {phases}: {name}", summary, phases, family
    for seed in range(60):
        values = simulated(seed)
        for phases in 4, 8, 16:
            yield f"simulated, acyclic, {phases}: {seed}", values, phases, "acyclic"
        if seed < 20:
            end = np.quantile(values, 0.9) * np.random.default_rng(seed).exponential(
                size=values.size
            )
            trace = ph.Trace(np.minimum(values, end), observed=values <= end)
            yield f"censored, acyclic, 6: {seed}", trace, 6, "acyclic"


def main(folder, path, earlier=None):
    scores = {}
    for label, data, phases, family in cases(Path(folder)):
        fit = ph.fit(data, phases, family, threads=1)
        scores[label] = fit.loglik / fit.n
    Path(path).write_text(json.dumps(scores))
    groups = {}
    for label, score in json.loads(Path(earlier).read_text()).items() if earlier else ():
        group, name = label.split(": ")
        groups.setdefault(group, {})[name] = scores[label] - score
    for group, gains in groups.items():
        values, worst = np.array([*gains.values()]), min(gains, key=gains.get)
        print(
            f"{group:26} of {values.size}, {np.sum(values > 1e-6)} rose and "
            f"{np.sum(values < -1e-6)} fell by over 1e-6; "
            f"mean {values.mean():+.1e}, worst {gains[worst]:+.1e} ({worst})"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ph.FitWarning)
    main(*sys.argv[1:])
