"""Draws the README's picture from simulated service times: python readme_picture.py OUT.png"""

import sys

import numpy as np
from matplotlib.figure import Figure

import phasetype as ph

rng, n = np.random.default_rng(0), 1_000_000
cached = rng.random(n) < 0.35
times = np.where(cached, rng.lognormal(0.5, 0.6, n), rng.lognormal(3, 0.8, n))
summary = ph.summarize(times)
fits = {f"{phases} phases": ph.fit(summary, phases) for phases in (12, 3)}

figure = Figure((12, 3.4), layout="constrained")
left, middle, right = figure.subplots(1, 3)
ph.plots.density(fits, ax=left).set_title("A million service times")
ph.plots.tail(fits, ax=middle).set_title("Their tail")
queue = ph.Queue(0.8 / summary.mean(), fits["12 phases"])
ph.plots.wait_against_load(queue, ax=right).set_title("The queue that they make")
figure.savefig(sys.argv[1], dpi=100, metadata={"Software": None})
