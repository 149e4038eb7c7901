"""The time to draw the five plots of a fit, by the length of its trace: python benches/plots.py

The traces are lognormal and are streamed into a summary first. Each time is the best of three, and
includes rendering to PNG.
"""

import io
import time

import numpy as np
from matplotlib.figure import Figure

import phasetype as ph


def draw(fit: ph.FitResult) -> float:
    start = time.perf_counter()
    for plot in ph.plots.density, ph.plots.cdf, ph.plots.tail, ph.plots.qq, ph.plots.hazard:
        figure = Figure()
        plot(fit, ax=figure.subplots())
        figure.savefig(io.BytesIO(), format="png")
    return time.perf_counter() - start


def main() -> None:
    rng = np.random.default_rng(0)
    for n in 10**3, 10**6, 10**9:
        size = min(n, 10**6)
        fit = ph.fit((rng.lognormal(0, 1.5, size) for _ in range(n // size)), 8)
        print(f"{n:>15,} values: {min(draw(fit) for _ in range(3)):.2f} s")


if __name__ == "__main__":
    main()
