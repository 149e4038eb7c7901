"""The transforms of a total whose claims are transformed, and so have no formula for theirs.

For Re z < 0, each of the claim's is the integral of exp(z x) g(x), where g is its cdf, its survival
function or a loss function. We interpolate g by a polynomial on each of many panels, and integrate
that against exp(z x) exactly (Filon's method), so the cost does not depend on the frequency.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from phasetype._checks import Floats
from phasetype.distributions._compound_laplace import LaplaceTransforms
from phasetype.distributions._transformed import TransformedPhaseType

_DEGREE = 15
_NODES, _WEIGHTS = legendre.leggauss(_DEGREE + 1)
#: From a panel's values at the nodes to its coefficients in Legendre's polynomials.
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _DEGREE)).T
#: From those to the integral from each node to the panel's end, and to the derivatives at the ends.
_TO_REST = -legendre.legval(_NODES, legendre.legint(np.eye(_DEGREE + 1), lbnd=1))
_TO_SLOPES = np.array(
    [
        legendre.legval([-1, 1], legendre.legder(np.eye(_DEGREE + 1), k)) * (-1) ** k
        for k in range(_DEGREE + 1)
    ]
)
_INVERSE_FACTORIALS = 1 / np.cumprod(np.maximum(np.arange(20.0), 1))
#: The e-folds of damping beyond which a panel does not count.
_DEPTH = 50
#: Panels are made for so many octaves at once.
_OCTAVES = 32
_MOST_SPLITS, _MOST_PANELS = 30, 20_000


class _Panels(NamedTuple):
    edges: Floats
    #: g at the nodes, with a row for each panel.
    values: Floats


class FilonTransforms(LaplaceTransforms):
    """Of `count` expected claims of a model without mass at zero. They are defined left of zero,
    as those of a heavy tail must be, so no tilt can favour the far tail."""

    decay = 0.0

    def __init__(self, count: float, model: TransformedPhaseType) -> None:
        super().__init__(count, model.base, 0.0)
        self._model, self._median = model, model.median()
        self._made: dict[tuple[int, int, int], _Panels] = {}

    @cached_property
    def mean(self) -> float:
        return self._model.mean()

    @cached_property
    def bulk(self) -> tuple[float, float]:
        """The moments without the claims that most totals lack, which may make them infinite."""
        top = float(self.base.isf(0.1 / max(self.count, 1)))
        unit = min(float(self._model._time(top)), 1e250)
        first, second = (self._model._integral(0.0, k, unit, 0.0, top) for k in (1, 2))
        return self.count * first * unit, math.sqrt(self.count * second) * unit

    @cached_property
    def sharpness(self) -> float:
        """That of the base, times the most by which the clock steepens it."""
        model = self._model
        y = model.base.isf(np.array([1 - 1e-9, 0.5, 1e-16]))
        with np.errstate(all="ignore"):
            logs = model._kind.log_time(y, *model._values) - np.log(y)
            slopes = np.exp(logs + model._kind.log_speed_at(y, *model._values))
        return math.sqrt(model.phases) * max(1.0, *slopes[np.isfinite(slopes)].tolist())

    def claim(self, z: Any, order: int = 0) -> Any:
        sizes = np.abs(z)
        if not (z.size and sizes.max() < 1e280 and z.real.max() < -1e-280):
            return np.full(z.shape, math.nan + 0j)
        least = math.log2(max(min(1 / sizes.max(), self._median), 1e-280)) - 60
        reach = _DEPTH / -z.real.max()
        key = order, math.floor(least / _OCTAVES), math.ceil(math.log2(reach) / _OCTAVES)
        if key not in self._made:
            self._made[key] = self._panels(*key)
        edges, values = self._made[key]
        used = np.searchsorted(edges, reach)
        panels = _Panels(edges[: used + 1], values[:used])
        parts = np.array_split(z, 1 + z.size // 512)
        integrals = np.concatenate([_integrals(panels, part) for part in parts])
        return integrals if order else -z * integrals

    def _panels(self, order: int, first: int, last: int) -> _Panels:
        """Two an octave, halved until the polynomials' last coefficients are noise."""
        function = self._model.sf if order else self._model.cdf
        edges = np.append(0, np.exp2(np.arange(2 * _OCTAVES * first, 2 * _OCTAVES * last + 1) / 2))
        for splits in range(_MOST_SPLITS + 1):
            half = np.diff(edges) / 2
            values = function((edges[:-1] + half)[:, None] + half[:, None] * _NODES)
            tops, rests = values.max(axis=1), np.abs(values @ _TO_SERIES[:, -2:]).max(axis=1)
            noise = 2e-14 * self.sharpness * tops * (1 - np.log(np.maximum(tops, 1e-300)))
            is_rough = (rests > noise) & (tops > 1e-60) & (edges[:-1] > 0)
            if not is_rough.any() or splits == _MOST_SPLITS or edges.size > _MOST_PANELS:
                break
            edges = np.sort(np.append(edges, (edges[:-1] + half)[is_rough]))
        for lower in range(1, order):  # a loss function is the integral of the one before it
            wholes = np.append((values @ _WEIGHTS * half)[1:], self._model.loss(edges[-1], lower))
            within = values @ _TO_SERIES @ _TO_REST * half[:, None]
            values = np.cumsum(wholes[::-1])[::-1, None] + within
        return _Panels(edges, values)


def _integrals(panels: _Panels, z: Any) -> Any:
    """Near zero by the power series of exp, then by Gauss's rule, and by parts where it spins."""
    # SciPy's quad with weight="cos" takes one frequency at a time, at 1,000 times the cost.
    edges, values = panels
    half, unit = np.diff(edges) / 2, 1 / np.abs(z).max()
    x = (edges[:-1] + half)[:, None] + half[:, None] * _NODES
    masses = values * _WEIGHTS * half[:, None]
    head = int(np.searchsorted(edges[1:], unit))
    moments = masses[:head].ravel() @ np.vander(x[:head].ravel() / unit, 20, increasing=True)
    total = np.polyval((moments * _INVERSE_FACTORIALS)[::-1], z * unit)
    w = z[:, None] * half[head:]
    counts = z.real[:, None] * edges[head:-1] > -2 * _DEPTH
    is_slow, terms = np.abs(w) < 4, np.zeros(w.shape, complex)
    rows, columns = np.nonzero(counts & is_slow)
    waves = np.exp(z[rows, None] * x[head + columns])
    terms[rows, columns] = np.einsum("ij,ij->i", waves, masses[head + columns])
    rows, columns = np.nonzero(counts & ~is_slow)
    slopes = np.einsum("pn,kne->kep", values[head:] @ _TO_SERIES, _TO_SLOPES)
    ends, inverse = np.zeros((2, rows.size), complex), 1 / w[rows, columns]
    for slope in slopes[::-1]:
        ends = ends * inverse + slope[:, columns]
    ends *= np.exp(z[rows] * edges[head + columns + np.arange(2)[:, None]])
    terms[rows, columns] = (ends[1] - ends[0]) / z[rows]
    return total + terms.sum(axis=1)
