"""The quantiles of a compound Poisson total: its value at risk."""

import math
import warnings
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype.distributions._compound_inversion import InvertedTotal


def quantiles(total: InvertedTotal, below: Floats, above: Floats) -> Any:
    """The points with these shares of the mass below and above them, in the user's unit."""
    is_upper = above < 0.5
    is_zero = np.where(is_upper, above >= -math.expm1(-total.rate), below <= math.exp(-total.rate))
    points = np.where(is_zero, 0.0, math.inf)
    is_valid = (below >= 0) & (above >= 0)
    if (is_open := is_valid & ~is_zero & (above > 0)).any():
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # of points on the way
            goals = np.log(np.where(is_upper, above, below)[is_open])
            found = _solved(total, goals, is_upper[is_open])
        if not total.transforms.decay and not total.reaches(found, above[is_open]):
            raise LimitError(
                f"a tail of {above[is_open].min():.3g} is out of reach with this transformed "
                "severity. Ask for a level that is less far out, such as 1 - 1e-9."
            )
        with np.errstate(all="ignore"):
            total.log_tails(found)  # warns if the answers themselves are in doubt
        points[is_open] = total.unit * found
    return np.where(is_valid, points, math.nan)[()]


def _solved(total: InvertedTotal, goals: Floats, is_upper: Any) -> Floats:
    """Newton's method on the tail's logarithm, which halves where it leaves the bracket."""
    # SciPy's find_root takes no slope: it ran 10 to 40% longer, after half a second to import it.
    mean, std = total.transforms.bulk
    normal = np.sqrt(np.maximum(-2 * goals - 3, 0)) * np.where(is_upper, std, -std)
    points: Floats = np.maximum(mean + normal, max(mean / 8, float(total.claim.median())))
    low, high = np.zeros(goals.size), np.full(goals.size, math.inf)
    active = np.arange(goals.size)
    for _ in range(200):
        x, upper = points[active], is_upper[active]
        below, above = total.log_tails(x)
        tail = np.where(upper, above, below)
        excess = (tail - goals[active]) * np.where(upper, 1, -1)
        low[active[excess > 0]], high[active[excess <= 0]] = x[excess > 0], x[excess <= 0]
        following = x + excess * np.exp(tail - total.log_lower(x, 0))
        first, last = low[active], high[active]
        is_inside = (following >= first) & (following <= np.minimum(last, 64 * x))
        if not total.transforms.decay:  # where one claim stands in, the slope misleads
            is_inside &= ~upper | (excess > -10)
        middle = np.where(first > 0, np.sqrt(first) * np.sqrt(last), last / 16)
        points[active] = np.where(is_inside, following, np.minimum(middle, 64 * x))
        settled = np.where(is_inside, 1e-8 * np.minimum(x, std), 0) + 1e-15 * x
        is_open = (np.abs(points[active] - x) > settled) & (np.abs(excess) > -1e-15 * tail)
        points[active[~is_open & ~is_inside]] = x[~is_open & ~is_inside]
        if not (active := active[is_open]).size:
            return points
    raise LimitError("the search for a quantile of the total did not settle.")
