"""What the largest and the least values say of the transform that a trace needs."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from phasetype.fitting._fit_data import FitData

#: The tail is this share of the values, and at least so many.
_TAIL_SHARE, _FEWEST = 0.002, 50
#: A tail is heavy below this index. Two indices disagree by this factor, or four standard errors.
_HEAVY_INDEX, _DISAGREE = 3, 1.75


class _Tail(NamedTuple):
    start: float
    share: float
    #: Hill's estimate.
    power: float


def _tail_of(data: FitData) -> _Tail | None:
    terms = data.terms()
    if data.summary._plain is None or data.positive < 20 * _FEWEST * terms.unit:
        return None
    _, times, weights = terms.seen[np.argsort(terms.seen[:, 1])].T
    later = np.cumsum(weights[::-1])[::-1]
    at = int(np.searchsorted(-later, -max(_FEWEST * terms.unit, _TAIL_SHARE * later[0]))) - 1
    mean_log = float(weights[at:] @ np.log(times[at:] / times[at]) / later[at])
    return _Tail(times[at], later[at] / terms.n, 1 / mean_log) if mean_log > 0 else None


def _hard_minimum(data: FitData) -> float | None:
    """Above one the values crowd at once, where a narrow peak has a tail before it."""
    terms = data.terms()
    lowers, uppers, weights = terms.seen[np.argsort(terms.seen[:, 0])].T
    if terms.window[0] > 0 or data.positive < _FEWEST * terms.unit or lowers[0] == 0:
        return None
    at = np.searchsorted(np.cumsum(weights), weights.sum() * np.array([0.05, 0.5]))
    (early, median), least = lowers[at], min(data.summary._engine.smallest, float(uppers.min()))
    return least if median > least > max(median / 3, early - (median - early) / 2) else None


def suggestion(data: FitData) -> str:
    """For a plain fit: the transforms that its data ask for, if any."""
    if data.discrete or not data.positive:
        return ""
    hints = []
    if least := _hard_minimum(data):
        hints.append(f'The values have a hard minimum near {least:.4g}: pass `transform="shift"`.')
    if (tail := _tail_of(data)) and tail.power < _HEAVY_INDEX:
        hints.append(
            f"The tail is heavy, with an index near {tail.power:.2g}: the share of values above x "
            f"falls like x^-{tail.power:.2g}. A plain model falls too fast beyond the largest "
            'value. For figures beyond it, try `transform="pareto"` and `transform="loglogistic"`.'
        )
    return " ".join(hints)


def missed_tail(dist: Any, data: FitData) -> Iterator[str]:
    """The likelihood cares most for the body, which may set a power that the tail does not have."""
    if (tail := _tail_of(data)) is None or tail.power > 2 * _HEAVY_INDEX:
        return
    start, further = dist.isf([tail.share, tail.share / math.e])
    own = 1 / math.log(further / start) if 0 < start < further < math.inf else tail.power
    if max(own / tail.power, tail.power / own) > _DISAGREE:
        threshold = float(f"{data.summary.quantile(1 - 10 * tail.share):.2g}")
        yield (
            f"The body has set the model's tail: the largest values fall with an index near "
            f"{tail.power:.2g}, and the model there with {own:.2g}. (With the index a, the share "
            "of values above x falls like x^-a.) To model the tail alone, fit one phase to the "
            f"values above {threshold:g}, as a trace with `truncated_below={threshold:g}`."
        )
