"""Whether the figures beside a fit, its warnings and its test can be trusted.

python benches/honesty.py truth            the true model, observed in 500 random ways
python benches/honesty.py alarms [TRACES]  warnings on sound fits
python benches/honesty.py level            how often goodness_of_fit rejects a true model
python benches/honesty.py ways             the same, for random ways of observing
python benches/honesty.py speed            its time, beside the fit's
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import phasetype as ph
from phasetype.fitting._distances import Beside
from phasetype.fitting._fit_data import prepare_fully

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from observing import Way, random_model

N, LEVELS = 10**4, np.array([0.1, 0.25, 0.5, 0.75, 0.9])
LIGHT = "W1 L3 U1 U2 ME SE faithful callcentre llm as-found/hospital_days"


def noise_limit(curves, rng):
    """The 99.9% point of the largest deviation of a curve from the curves' mean. It takes them to
    be Gaussian, and owes nothing to a bias that they share."""
    centred = (curves - curves.mean(axis=0)) / np.sqrt(len(curves) - 1)
    return np.quantile(np.abs(rng.normal(size=(20_000, len(curves))) @ centred).max(axis=1), 0.999)


def gaps(way, trace):
    """Data less model, at fixed times."""
    beside = Beside(way.model, prepare_fully(trace, 1, False).compared())
    times, lasting = beside.data.corners()
    own = (lasting - beside.model.tails(times)[1])[1::2] * (times[1::2] <= beside.data.firm)
    return np.interp(way.at(np.linspace(0.002, 0.998, 250)), times[1::2], own, right=0)


def truth():
    limit, rows = stats.kstwo.ppf(0.999, N), []
    for seed in range(500):
        rng = np.random.default_rng(seed)
        way = Way(random_model(rng), rng)
        trace = way.observe(N, rng)
        found = ph.judge(way.model, trace)
        error = np.nanmax(np.abs(way.quantile_errors(trace, LEVELS)), initial=0)
        ks_limit = error_limit = limit
        if max(found.ks, error) > limit:  # this way tells less than exact values do
            others = [way.observe(N, rng) for _ in range(25)]
            ks_limit = max(limit, noise_limit(np.array([gaps(way, t) for t in others]), rng))
            errors = np.nan_to_num([way.quantile_errors(t, LEVELS) for t in others])
            error_limit = max(limit, noise_limit(errors, rng))
            print(f"  {seed}, {way}: KS {found.ks:.4f} of {ks_limit:.4f}; ", end="")
            print(f"quantiles {error:.4f} of {error_limit:.4f}", flush=True)
        passes = found.ks < ks_limit, error < limit, error < error_limit, found.ad < 5.97
        rows.append([found.ks < limit, *passes])
    names = [
        "KS below the 99.9% point for exact values",
        "KS below that, or the 99.9% point of its own way",
        "quantiles within the first",
        "quantiles within that, or their own way's",
        "A^2 below the 99.9% point for exact values",
    ]
    for name, count in zip(names, np.sum(rows, axis=0), strict=True):
        print(f"{name}: {count} of {len(rows)}")


def alarms(traces=None):
    raised = 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        model, n = random_model(rng, zeros=False), int(10 ** rng.uniform(2, 6))
        found = ph.fit(model.rvs(n, rng), model.phases if seed % 2 else None).warnings
        raised += bool(found)
        for text in found:
            print(f"  seed {seed}, {n} values: {text}")
    print(f"{raised} of 200 well-specified fits warn")
    for name in LIGHT.split() if traces else ():
        found = ph.fit(f"{traces}/{name}.txt").warnings
        print(f"{name}: {'; '.join(' '.join(text.split()[:6]) for text in found) or 'no warning'}")


def rejections(name, tests):
    shares = np.mean([[t.pvalue <= 0.05, t.ks_pvalue <= 0.05] for t in tests], axis=0)
    print(f"{name}: of {len(tests):,}, A^2 rejects {shares[0]:.1%} and KS {shares[1]:.1%}")


def level(count=1000):
    """With 99 replicates, at which a test has the level 0.05 exactly."""
    for name in "exact", "censored":
        tests, sizes = [], []
        for seed in range(int(count)):
            rng = np.random.default_rng([seed, name == "exact"])
            phases, n = int(rng.integers(1, 4)), int(10 ** rng.uniform(2, 5))
            rates = np.sort(10 ** rng.uniform(-1, 1, phases))
            model = ph.PhaseType(
                rng.dirichlet(np.ones(phases)), np.diag(rates[:-1], 1) - np.diag(rates)
            )
            data = model.rvs(n, rng)
            if name == "censored":
                lost = rng.exponential(model.median() * rng.uniform(1, 6), n)
                lost = lost if seed % 2 else model.ppf(rng.uniform(0.6, 0.95))
                data = ph.Trace(np.minimum(data, lost), observed=data <= lost)
            tests.append(ph.goodness_of_fit(ph.fit(data, phases), data, 99, seed))
            sizes.append(phases)
        rejections(name, tests)
        for size in 1, 2, 3:
            rejections(
                f"  {size} phases", [t for t, p in zip(tests, sizes, strict=True) if p == size]
            )


def ways(count=400):
    tests = {}
    for seed in range(int(count)):
        rng = np.random.default_rng(seed)
        way = Way(random_model(rng), rng)
        trace = way.observe(int(10 ** rng.uniform(2.5, 4.5)), rng)
        found = ph.goodness_of_fit(way.model, trace, 39, seed)
        for name in "all", way.record, f"truncated {way.truncation}":
            tests.setdefault(name, []).append(found)
    for name in sorted(tests):
        rejections(name, tests[name])


def seconds(function, runs):
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return np.median(times)


def speed():
    rng = np.random.default_rng(0)
    values, lost = rng.lognormal(0, 0.8, 10**6), rng.exponential(4, 10**6)
    censored = ph.Trace(np.minimum(values, lost), observed=values <= lost)
    for name, data in ("exact", values), ("censored", censored):
        for phases in 1, 3, 8, None:
            fit = ph.fit(data, phases)
            own = seconds(lambda: ph.fit(data, phases), 9)  # noqa: B023
            test = seconds(lambda: ph.goodness_of_fit(fit, data), 3)  # noqa: B023
            print(f"{name}, {phases} phases: {own:.4f} s, test {test:.2f} s, {test / own:.0f} fits")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ph.FitWarning)
    {f.__name__: f for f in (truth, alarms, level, ways, speed)}[sys.argv[1]](*sys.argv[2:])
