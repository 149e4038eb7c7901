"""Regression beside R's survreg and matrixdist's reg, where they are installed.

    python benches/regression.py [--rows 100000] [--limit 120] [--only survreg|reg]

Times are CPU seconds on one thread. A run of the peer that is unfinished at the limit counts with
that time and its last score, so the ratio is then a lower bound.
"""

import argparse
import sys
import time

import numpy as np

import phasetype as ph

import peers

BASE = ph.PhaseType([0.6, 0.1, 0.3], [[-0.5, 0.5, 0], [0, -2, 2], [0, 0, -8]])
COEFFICIENTS = np.array([0.5, -0.3, 0.2, 0, 0.7])


def beside_survreg():
    if not peers.installed("survival"):
        print("R's survival is not installed, so the veteran data are not compared.")
        return True
    numbers = peers.numbers_from("regression.R", "survreg", seconds=120)
    theirs, covariance, (loglik,), table = np.split(numbers, [10, 110, 111])
    times, status, *columns = table.reshape(8, -1)
    names = "trt", "celltype", "karno", "diagtime", "age", "prior"
    covariates = dict(zip(names, columns, strict=True))
    covariates["celltype"] = covariates["celltype"].astype(int).astype(str)
    ours = ph.regress(ph.Trace(times, observed=status), covariates, 1, "weibull")
    # Ours are -coefficient / scale, and the delta method converts the errors.
    scale = np.exp(theirs[-1])
    expected = -theirs[1:-1] / scale
    slopes = np.column_stack([np.zeros(8), -np.eye(8) / scale, -expected])
    errors = np.sqrt(np.diag(slopes @ covariance.reshape(10, 10) @ slopes.T))
    misses = {
        "coefficients": np.abs(ours.coefficients / expected - 1).max(),
        "standard errors": np.abs(ours.standard_errors / errors - 1).max(),
        "shape": abs(ours.parameter * scale - 1),
        "log-likelihood": abs(ours.loglik / loglik - 1),
    }
    print("The veteran data, one phase, Weibull. Largest relative difference from survreg:")
    for name, miss in misses.items():
        print(f"  {name:<16} {miss:.1e}")
    return max(misses.values()) <= 1e-5


def beside_reg(rows, limit):
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.normal(size=(rows, 3)), rng.integers(2, size=(rows, 2))])
    whole, cut = BASE.rvs(rows, rng) / np.exp(x @ COEFFICIENTS), rng.exponential(10, rows)
    times, ended = np.minimum(whole, cut), whole <= cut
    began = time.process_time()
    ours = ph.regress(ph.Trace(times, observed=ended), x, 3, threads=1)
    seconds = time.process_time() - began
    print(f"3 phases, {rows:,} rows, 5 covariates, {1 - ended.mean():.0%} censored:")
    print(f"  regress  {seconds:7.2f} s  log-likelihood {ours.loglik:.3f}")
    if not peers.installed("matrixdist"):
        print("  R's matrixdist is not installed, so nothing is compared.")
        return True
    arguments = "regression.R", "reg", times, ended, x, 3, limit
    spent, steps, score, *model = peers.numbers_from(*arguments, seconds=20 * limit + 60)
    if model:  # its own score is a little low, since it cuts its series short
        coefficients, alpha, T = np.split(np.array(model), [5, 8])
        theirs, scales = ph.PhaseType(alpha, T.reshape(3, 3)), np.exp(x @ coefficients)
        y = scales * times
        score = np.where(ended, theirs.logpdf(y) + np.log(scales), theirs.logsf(y)).sum()
    print(f"  reg      {spent:7.2f} s  log-likelihood {score:.3f}, after {steps:.0f} of 1000 steps")
    print(f"  regress is {'over ' * int(steps < 1000)}{spent / seconds:.0f} times faster")
    return not score > ours.loglik and spent >= 30 * seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--limit", type=float, default=120, help="of the peer, in CPU seconds")
    parser.add_argument("--only", choices=["survreg", "reg"])
    options = parser.parse_args()
    met = options.only == "reg" or beside_survreg()
    met &= options.only == "survreg" or beside_reg(options.rows, options.limit)
    sys.exit(not met)
