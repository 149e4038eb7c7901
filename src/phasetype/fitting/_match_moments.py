"""Moment matching: its input, its checks, and its choice of method."""

import warnings
from collections.abc import Sequence
from decimal import Context, Decimal, localcontext
from typing import Any

import numpy as np

from phasetype._checks import Floats, choice, real_array
from phasetype._warnings import FitWarning
from phasetype.distributions import exponential
from phasetype.fitting import _moment_matchers
from phasetype.traces import Summary, summarize
from phasetype.traces._sources import Source, is_dask, opened

METHODS = {
    "minimal": _moment_matchers.minimal,
    "two-moments": _moment_matchers.two_moments,
    "telek-heindl": _moment_matchers.telek_heindl,
    "erlang-coxian": _moment_matchers.erlang_coxian,
    "erlang-coxian-positive": _moment_matchers.erlang_coxian_positive,
}
#: On the borders of the feasible regions the formulas have roots of up to fourth order.
_PRECISE = Context(prec=90)


def match_moments(
    moments: Source | Summary, method: str = "minimal", *, discrete: bool = False
) -> Any:
    """A distribution with the raw moments `[m1, m2, m3]`, or with those of a trace.

    Args:
        moments: One to three numbers. A longer array, a `Trace`, a `Summary` or a path is a trace.
        method: "minimal" (Bobbio, Horváth and Telek: the fewest acyclic phases), "two-moments",
            "telek-heindl" (two phases; it moves moments that they cannot have, and warns),
            "erlang-coxian" (Osogami and Harchol-Balter's complete solution, which may have mass at
            zero) or "erlang-coxian-positive".
        discrete: With "telek-heindl", a `DiscretePhaseType` on 1, 2, ...
    """
    choice(method, "method", METHODS)
    if discrete and method != "telek-heindl":
        raise ValueError("only the method 'telek-heindl' gives a discrete distribution.")
    if _is_list_of_moments(moments):
        given = [Decimal(value) for value in real_array(moments, "moments").astype(float).tolist()]
    else:
        given = of_points(*summarize(moments)._points())
    dist, notes = matched(given, method, discrete)
    for note in notes:
        warnings.warn(note, FitWarning, stacklevel=2)
    return dist


def _is_list_of_moments(data: Any) -> bool:
    if is_dask(data := opened(data)):
        return False
    listed = isinstance(data, list | tuple) or (hasattr(data, "__array__") and np.ndim(data) == 1)
    return listed and len(data) <= 3 and all(np.isscalar(item) for item in data)


def of_points(times: Floats, shares: Floats) -> list[Decimal]:
    """From central moments, so that a sharp trace keeps its variance, in any unit of time."""
    mean = float((shares * times).sum())
    if mean == 0 or np.count_nonzero(shares) == 1:
        second = third = Decimal(0)
    else:
        second, third = (Decimal(float((shares * (times / mean - 1) ** k).sum())) for k in (2, 3))
    with localcontext(_PRECISE):
        return [
            Decimal(mean),
            Decimal(mean) ** 2 * (1 + second),
            Decimal(mean) ** 3 * (1 + 3 * second + third),
        ]


def matched(moments: Sequence[Decimal], method: str, discrete: bool) -> tuple[Any, tuple[str, ...]]:
    """The distribution, and what to tell the user about it."""
    with localcontext(_PRECISE):
        _check_possible(moments)
        if len(moments) < 3 and method not in ("minimal", "two-moments"):
            raise ValueError(
                f"the method '{method}' needs three moments. For two, use 'two-moments'."
            )
        mean = moments[0]
        if len(moments) == 1:
            return exponential(1 / float(mean)), ()
        if discrete:
            return _moment_matchers.discrete_telek_heindl(*moments)
        if len(moments) == 2:
            return _moment_matchers.two_moments(mean, moments[1] / mean**2, Decimal(0))
        return METHODS[method](mean, moments[1] / mean**2, moments[2] / (mean * moments[1]))


def _check_possible(moments: Sequence[Decimal]) -> None:
    if not moments:
        raise ValueError("there are no moments. Give [m1, m2, m3], or a trace.")
    for order, moment in enumerate(moments, 1):
        if not (moment.is_finite() and moment > 0):
            raise ValueError(
                f"m{order} is {moment:.6g}, but a duration's moments are positive and finite."
            )
    raw = "These are raw moments, E[X^k]"
    if len(moments) > 1 and moments[1] < moments[0] ** 2 * (1 - _moment_matchers.ROUNDING):
        raise ValueError(
            f"no distribution has these moments: m2 is {moments[1]:.6g}, below m1^2 = "
            f"{moments[0] ** 2:.6g}, so the variance is negative. {raw}: "
            "m2 is the variance plus m1^2."
        )
    if len(moments) > 2 and moments[2] * moments[0] < moments[1] ** 2 * (
        1 - _moment_matchers.ROUNDING
    ):
        raise ValueError(
            f"no distribution of durations has these moments: m3 is {moments[2]:.6g}, below "
            f"m2^2 / m1 = {moments[1] ** 2 / moments[0]:.6g}. {raw}. "
            "Check m3, or use 'two-moments'."
        )
