"""Writes simulated service times, one a line: python simulate_service_times.py FILE.

Four requests in five pass three quick steps; the rest take a slow path with a heavy tail.
"""

import sys

import numpy as np

rng = np.random.default_rng(1)
count = 200_000
quick = rng.gamma(shape=3, scale=4, size=count)
slow = rng.lognormal(mean=4, sigma=0.9, size=count)
np.savetxt(sys.argv[1], np.where(rng.random(count) < 0.8, quick, slow), fmt="%.6g")
