"""A positive function on (0, inf) from its transform, with relative accuracy in its tails.

With G(z) the integral of exp(z y) f(y), and any tilt c below G's first singularity,

    f(x) = exp(-c x) / pi * integral over t > 0 of Re[G(c + i t) exp(-i t x)].

The tilt is near the saddle point, so that exp(c y) f(y) has its mass around x and little cancels.
The trapezoidal rule of step 2 pi / P adds the values of that function at x + j P, so the period P
is the range outside which Chernoff's bound makes it negligible. A corner of f, as at zero, makes G
decay slowly. A smooth window then ends the sum, which averages f over a stretch that is too short
to reach the corner.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from phasetype._checks import Floats

#: The tilt stays at least so many times 1 / x below the singularity, which bounds the period.
_MARGIN = 3
#: The e-folds by which the tilted function has fallen at the ends of the period.
_DEPTH = 40
_MOST_TERMS, _AGREEMENT, _ROUNDING = 2**18, 1e-11, 4e-16
#: Beyond this size of a logarithm, its rounding is more than the sum would add to Chernoff's bound.
_HUGE = 1e12
_REACH = np.exp2(np.arange(-64, 13) / 2)


class Inverse(NamedTuple):
    logs: Floats
    #: An estimate of each value's relative error.
    errors: Floats
    tilts: Floats


class Inversion:
    """`log_transform` takes complex arrays, whose real parts lie below `limit`.

    `bandwidth(c, x, step)` is a frequency beyond which the tilted function has no hidden ripple
    around x. `cornered`, if given, is the logarithm of G plus a constant, which has the same
    inverse away from zero and may cancel less.
    """

    def __init__(
        self,
        log_transform: Callable[[Any], Any],
        limit: float,
        bandwidth: Callable[[float, float, float], float],
        cornered: Callable[[Any], Any] | None = None,
    ) -> None:
        self._log_transform, self._limit = log_transform, limit
        self._bandwidth, self._cornered = bandwidth, cornered
        self._centre = lru_cache(4096)(self._find_centre)
        self._range = lru_cache(256)(self._find_range)
        self._terms = lru_cache(16)(self._find_terms)

    def __call__(self, x: Floats) -> Inverse:
        """For a list of positive, finite points."""
        result = Inverse(np.empty(x.size), np.empty(x.size), np.empty(x.size))
        with np.errstate(all="ignore"):
            for tilt, centre, rows in self._groups(x):
                result.logs[rows], result.errors[rows] = self._summed(tilt, centre, x[rows])
                result.tilts[rows] = tilt
        return result

    def _find_centre(self, log_gap: float) -> float:
        """The x that the tilt `limit - exp(log_gap)` suits best. The slope is by a complex step."""
        gap = math.exp(log_gap)
        step = 1e-12 * gap
        value = self._log_transform(np.array([complex(self._limit - gap, step)]))[0]
        if gap > self._limit and not math.isfinite(value.real):  # it has underflowed
            return 0.0
        centre = float(value.imag / step + _MARGIN / gap)
        return centre if math.isfinite(value.real) and centre > 0 else math.inf

    def _groups(self, x: Floats) -> Iterator[tuple[float, float, Any]]:
        """Bisects until a tilt is within an e-fold of the best, so that neighbours share one."""
        nearest = math.log(self._limit) - 27 if self._limit else -690.0
        stack = [(nearest, 690.0, math.inf, 0.0, np.arange(x.size))]
        while stack:
            near, far, high, low, rows = stack.pop()
            if not rows.size:
                continue
            centre = self._centre(middle := (near + far) / 2)
            if (math.exp(far) - math.exp(near)) * (high - low) < 1 and high < 2 * low:
                yield self._limit - math.exp(middle), centre, rows
            elif far - near < 1e-12:
                yield self._limit - math.exp(far), low, rows
            else:
                is_above = x[rows] > centre
                stack.append((near, middle, high, centre, rows[is_above]))
                stack.append((middle, far, centre, low, rows[~is_above]))

    def _find_range(self, tilt: float) -> tuple[float, float, float]:
        """log G at the tilt, and where the tilted function begins and ends."""
        gap = self._limit - tilt
        up = gap * np.append(_REACH[_REACH < 0.8], [0.85, 0.95])
        steps = np.concatenate([[0], up, -gap * _REACH])
        logs = self._log_transform(tilt + steps + 0j).real
        ends = (logs - logs[0] + _DEPTH) / steps
        is_known = np.isfinite(ends)
        first = ends[is_known & (steps < 0)].max(initial=0)
        return logs[0], first, ends[is_known & (steps > 0)].min(initial=math.inf)

    def _find_terms(self, tilt: float, count: int) -> Any:
        top, first, last = self._range(tilt)
        points = tilt + 2j * math.pi / (last - first) * np.arange(count)
        terms = np.exp(self._log_transform(points) - top)
        if self._cornered and first == 0:
            other = np.exp(self._cornered(points) - top)
            terms = other if np.abs(other).sum() < np.abs(terms).sum() else terms
        terms[0] /= 2
        return terms

    def _summed(self, tilt: float, centre: float, x: Floats) -> tuple[Floats, Floats]:
        top, first, last = self._range(tilt)
        bound, period = top - tilt * x, last - first
        if not (0 < period < math.inf and centre > 0) or np.abs(bound).min() > _HUGE:
            return bound - np.log(x), np.where(np.abs(bound) > _HUGE, 0.0, math.inf)
        step = 2 * math.pi / period
        # The window needs 200 / x to pass over the corner at zero.
        reach = max(2 * self._bandwidth(tilt, centre, step), 200 / centre * (first == 0))
        count = 2 ** math.ceil(math.log2(min(max(reach / step, 128), _MOST_TERMS)))
        sums, errors, todo = np.empty(x.size), np.empty(x.size), np.arange(x.size)
        while todo.size:
            terms = self._terms(tilt, count)
            weighted = terms[:, None] * _windows(count)
            floor = _ROUNDING * np.abs(weighted[:, 0]).sum()
            noise = floor * (1 + abs(top) + abs(tilt) * centre)
            for rows in np.array_split(todo, 1 + todo.size * count // 2**22):
                fine, rough = _fourier(weighted, step * x[rows]).T
                sums[rows], errors[rows] = np.maximum(fine, floor), np.abs(fine - rough)
            todo = todo[errors[todo] > _AGREEMENT * sums[todo] + 4 * noise]
            if (count := 2 * count) > _MOST_TERMS:
                break
        is_cut = reach / step > 2 * _MOST_TERMS
        return bound + np.log(2 * sums / period), (errors + floor) / sums + is_cut


@lru_cache(16)
def _windows(count: int) -> Floats:
    """Two columns that fall from 1 to 0 as a normal tail does. The second ends a quarter sooner."""
    erfc = np.frompyfunc(math.erfc, 1, 1)
    places = np.arange(count)[:, None] / (count * np.array([1, 0.75]))
    return np.asarray(erfc(12 * (places - 0.5)), np.float64) / 2


def _fourier(terms: Any, angles: Floats) -> Any:
    """The real part of the sum of terms[k] exp(-i k angle), with k split as 64 j + i."""
    inner = np.exp(-1j * np.outer(angles, np.arange(64)))
    outer = np.exp(-1j * np.outer(angles, np.arange(0, len(terms), 64)))
    partial = (outer @ terms.reshape(-1, 128)).reshape(-1, 64, 2)
    return np.einsum("xi,xiw->xw", inner, partial).real
