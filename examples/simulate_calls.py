"""Writes two weeks of a simulated call log: python simulate_calls.py FILE.

Calls are rare at night and peak at noon, and their lengths are lognormal.
"""

import sys
from pathlib import Path

import numpy as np

rng, day = np.random.default_rng(1), 86400
instants = np.sort(rng.uniform(0, 14 * day, 60_000))
busy = 0.55 - 0.45 * np.cos(2 * np.pi * instants / day)
instants = instants[rng.random(instants.size) < busy]
arrived = np.datetime64("2026-03-02") + instants.astype("m8[s]")
seconds = rng.lognormal(mean=5, sigma=0.7, size=instants.size)
rows = (f"{at},{length:.0f}\n" for at, length in zip(arrived, seconds, strict=True))
Path(sys.argv[1]).write_text("arrived,seconds\n" + "".join(rows))
