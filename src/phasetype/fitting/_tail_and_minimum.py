"""What the largest and the least values say of the transform that a trace needs."""

import math
from typing import Any, NamedTuple

import numpy as np

from phasetype._text import rounded
from phasetype.fitting._distances import Beside, quantile_name
from phasetype.fitting._fit_data import FitData

POWER_TAILS = "pareto", "loglogistic"

#: The tail is this share of the values, and at least so many.
_TAIL_SHARE, _FEWEST = 0.002, 50
#: A tail is heavy below this index. Two indices disagree by this factor, or four standard errors.
_HEAVY_INDEX, _DISAGREE = 3, 1.75
#: A far quantile has at most this share beyond it. A model misses it by this factor, if its share
#: beyond is also off by so many standard errors; or by one more, if the data do not reject it.
_FAR_SHARE, _MISS_FACTOR, _MISS_ERRORS = 0.01, 1.5, 4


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
            'value. For figures beyond it, try `transform="pareto"` and `transform="loglogistic"`, '
            f"or model the tail alone. {_tail_alone(data, tail)}"
        )
    return " ".join(hints)


def _tail_alone(data: FitData, tail: _Tail) -> str:
    """The remedy for every model that cannot follow both the body and the tail."""
    threshold = float(f"{data.summary.quantile(max(1 - 10 * tail.share, 0.5)):.2g}")
    return (
        f"To model the tail alone, take the values above {threshold:.12g}, subtract that "
        'threshold, and fit these excesses with `phases=1` and `transform="pareto"`. Test the '
        "goodness of that fit, and raise the threshold until it passes, as the manual's tutorial "
        "'Price a heavy tail' shows."
    )


def unmodelled_tail(data: FitData) -> str:
    """For a fit that ends without a power tail: what to do, if its data have one."""
    if (tail := _tail_of(data)) is None or tail.power >= _HEAVY_INDEX:
        return ""
    return (
        f"The model has no power tail, though the largest values fall with an index near "
        f"{tail.power:.2g}. Do not use it beyond the largest value. {_tail_alone(data, tail)}"
    )


def infinite_mean(dist: Any) -> str:
    if (index := getattr(dist, "tail_index", math.inf)) > 1:
        return ""
    return (
        f"The model's mean is infinite, since its tail index, {index:.3g}, is not above 1. So is "
        "every tail value at risk, and the cost of a layer without an upper end. Quantiles, and "
        "layers with an upper end, stay finite."
    )


def missed_slope(dist: Any, data: FitData) -> str:
    """The likelihood cares most for the body, which may set a power that the tail does not have."""
    if (tail := _tail_of(data)) is None or tail.power > 2 * _HEAVY_INDEX:
        return ""
    start, further = dist.isf([tail.share, tail.share / math.e])
    own = 1 / math.log(further / start) if 0 < start < further < math.inf else tail.power
    if max(own / tail.power, tail.power / own) <= _DISAGREE:
        return ""
    return (
        f"The body has set the model's tail: the largest values fall with an index near "
        f"{tail.power:.2g}, but the model's slope among those values is {own:.2g}. (With the index "
        "a, the share of values above x falls like x^-a. A model's slope reaches its own index "
        f"only far out.) Do not use this model's tail. {_tail_alone(data, tail)}"
    )


def missed_far_quantile(beside: Beside, data: FitData, is_rejected: bool) -> str:
    """A tail can have the right slope and still lie far too low or too high.

    The number of values beyond a point is binomial. Twice its log-likelihood ratio, of the data's
    share to the model's, is the square of the standard errors between them.
    """
    if (tail := _tail_of(data)) is None:
        return ""
    levels, terms = beside.levels(), data.terms()
    if not (levels := levels[levels >= 1 - _FAR_SHARE]).size:
        return ""
    own = beside.model.ppf(levels)
    seen = np.clip(own, *beside.data.bounds(levels))
    log_below, log_above = beside.model.log_tails(seen)
    ratios = levels * (np.log(levels) - log_below) + (1 - levels) * (np.log1p(-levels) - log_above)
    misses = np.abs(np.log(own / seen))
    errors = _MISS_ERRORS + (not is_rejected)
    misses = np.where(2 * ratios * terms.n / terms.unit > errors**2, misses, 0)
    if not misses[at := int(misses.argmax())] > math.log(_MISS_FACTOR):
        return ""
    return (
        f"The model misses the data's tail: its {quantile_name(levels[at])} is "
        f"{rounded(own[at], 3)}, and theirs {rounded(seen[at], 3)}, which chance does not explain. "
        f"Do not use this model's tail. {_tail_alone(data, tail)}"
    )
