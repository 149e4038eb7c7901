"""Moment matching: its input, its checks, and its choice of method."""

import warnings
from collections.abc import Sequence
from decimal import Context, Decimal, localcontext
from typing import Any

import numpy as np

from phasetype._checks import Floats, choice, real_array
from phasetype._warnings import FitWarning
from phasetype.distributions import exponential
from phasetype.fitting._moment_matching._bobbio_horvath_telek import minimal
from phasetype.fitting._moment_matching._borders import ROUNDING
from phasetype.fitting._moment_matching._erlang_coxian_osogami_harchol_balter import (
    erlang_coxian,
    erlang_coxian_positive,
)
from phasetype.fitting._moment_matching._telek_heindl import discrete_telek_heindl, telek_heindl
from phasetype.fitting._moment_matching._two_moments import two_moments
from phasetype.traces import Summary, summarize
from phasetype.traces._sources import Source, is_dask, opened

METHODS = {
    "minimal": minimal,
    "two-moments": two_moments,
    "telek-heindl": telek_heindl,
    "erlang-coxian": erlang_coxian,
    "erlang-coxian-positive": erlang_coxian_positive,
}
#: On the borders of the feasible regions the formulas have roots of up to fourth order.
_PRECISE = Context(prec=90)


def match_moments(
    moments: Source | Summary, method: str = "minimal", *, discrete: bool = False
) -> Any:
    r"""Return a phase-type distribution with given moments, or with those of a trace.

    The moments are the raw ones, :math:`m_k = E[X^k]`. Some distribution of durations has them if

    .. math::

        m_2 \ge m_1^2, \qquad m_1 m_3 \ge m_2^2,

    and a phase-type one if both hold strictly. With :math:`c^2 = m_2 / m_1^2 - 1`, it needs at
    least :math:`1 / c^2` phases. A match keeps the moments and ignores the rest of the shape.

    Parameters
    ----------
    moments : sequence of float, or a trace
        One to three numbers, ``[m1, m2, m3]``. One gives an exponential distribution. A longer
        array, a `Trace`, a `Summary` or a path is a trace, whose first three moments are matched.
    method : str, default "minimal"
        - "minimal": the fewest acyclic phases that have the three moments (Bobbio, Horváth and
          Telek 2005). Given two moments, it is "two-moments".
        - "two-moments": two exponentials with balanced means if :math:`c^2 > 1`, and otherwise
          :math:`\lceil 1 / c^2 \rceil` equal phases, of which the first may be skipped.
        - "telek-heindl": at most two phases (Telek and Heindl 2002). It keeps the mean, and moves
          :math:`m_2` and then :math:`m_3` to the nearest values that two phases can have.
        - "erlang-coxian": an Erlang part and two Coxian phases, perhaps with mass at zero (Osogami
          and Harchol-Balter 2003).
        - "erlang-coxian-positive": their solution without mass at zero.
    discrete : bool, default False
        With "telek-heindl", return a distribution on the counts 1, 2, 3 and so on.

    Returns
    -------
    PhaseType or DiscretePhaseType

    Raises
    ------
    ValueError
        If no distribution has these moments, or if the method needs three and has fewer.
    LimitError
        If the moments are so near to those of a constant that they need too many phases.

    Warns
    -----
    FitWarning
        If "telek-heindl" had to move a moment.

    See Also
    --------
    fit : Follows the whole shape of a trace, and also takes these methods.

    Examples
    --------
    >>> import phasetype as ph
    >>> d = ph.match_moments([1, 3, 15])
    >>> d.phases, [round(d.moment(k), 6) for k in (1, 2, 3)]
    (2, [1.0, 3.0, 15.0])

    A variance of a quarter of the squared mean takes four phases.

    >>> ph.match_moments([1, 1.25]).phases
    4
    """
    choice(method, "method", METHODS)
    if discrete and method != "telek-heindl":
        raise ValueError(
            "only the method 'telek-heindl' gives a discrete distribution. "
            'Pass `method="telek-heindl"`, or leave `discrete` out.'
        )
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
                f"the method '{method}' needs three moments. For two, use `method=\"two-moments\"`."
            )
        mean = moments[0]
        if len(moments) == 1:
            return exponential(1 / float(mean)), ()
        if discrete:
            return discrete_telek_heindl(*moments)
        if len(moments) == 2:
            return two_moments(mean, moments[1] / mean**2, Decimal(0))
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
    if len(moments) > 1 and moments[1] < moments[0] ** 2 * (1 - ROUNDING):
        raise ValueError(
            f"no distribution has these moments: m2 is {moments[1]:.6g}, below m1^2 = "
            f"{moments[0] ** 2:.6g}, so the variance is negative. {raw}: "
            "m2 is the variance plus m1^2."
        )
    if len(moments) > 2 and moments[2] * moments[0] < moments[1] ** 2 * (1 - ROUNDING):
        raise ValueError(
            f"no distribution of durations has these moments: m3 is {moments[2]:.6g}, below "
            f"m2^2 / m1 = {moments[1] ** 2 / moments[0]:.6g}. {raw}. "
            'Check m3, or give only m1 and m2, with `method="two-moments"`.'
        )
