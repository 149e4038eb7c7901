"""The expectation of a smooth function that may overflow where the density underflows."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from phasetype._checks import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
#: Panels run from this share of the model's median, and in blocks of so many octaves.
_NEAREST, _OCTAVES = 2.0**-60, 8
_NEGLIGIBLE = 45


def log_integral(dist: Any, log_weight: Callable[[Floats], Any], start: float, end: float) -> float:
    """log of the integral of exp(log_weight(y)) pdf(y), from `start` to `end`.

    Gauss's rule on panels whose distances from `start` grow geometrically. They are narrow enough
    for the sharpest peak that so many phases can make.
    """
    # SciPy's tanhsinh with log=True is as right, but took 3 to 6 times as long for few phases.
    if not (start < end and dist.mass_at_zero < 1) or start == math.inf:
        return -math.inf
    per_octave = math.ceil(3 + math.sqrt(min(dist.phases, 10**6)) / 2)
    typical = float(dist.isf((1 - dist.mass_at_zero) / 2))
    horizon = float(dist._engine.horizon())
    near, span = min(typical, end - start) * _NEAREST, end - start
    edges = np.append(0, near * np.exp2(np.arange(60 * per_octave + 1) / per_octave))
    total = -math.inf
    while True:
        edges = np.unique(np.minimum(edges, min(span, 1e300)))
        half = np.diff(edges)[:, None] / 2
        y = start + edges[:-1, None] + half * (1 + _NODES)
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = log_weight(y) + dist.logpdf(y) + np.log(half * _WEIGHTS)
        panels = np.logaddexp.reduce(np.where(terms == terms, terms, -math.inf), axis=1)
        total = float(np.logaddexp.reduce(panels, initial=total))
        is_spent = start + edges[-1] > horizon and panels[-1] <= min(panels[0], total - _NEGLIGIBLE)
        if is_spent or edges[-1] >= min(span, 1e300):
            return total
        edges = edges[-1] * np.exp2(np.arange(_OCTAVES * per_octave + 1) / per_octave)
