"""How far a model lies from the data."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from phasetype._checks import thread_count
from phasetype._notebook import ShownInNotebook
from phasetype._text import figure, finite, table
from phasetype.distributions._distribution import Distribution
from phasetype.fitting._distances import Beside, quantile_name
from phasetype.fitting._fit_data import FitData, prepare_fully
from phasetype.fitting._likelihood import loglik
from phasetype.traces import Summary
from phasetype.traces._sources import Source

#: The tail is judged at the highest of these levels that the data support.
_TAIL_LEVELS = np.array([0.5, 0.9, 0.99, 0.999, 0.9999, 0.99999, 0.999999])


@dataclass(frozen=True, kw_only=True, repr=False)
class Measures(ShownInNotebook):
    """The result of `judge`: how far a model lies from a trace.

    A figure that the data cannot give is NaN. `judge` has the formulas.

    Attributes
    ----------
    moment_errors : (float, float, float)
        ``abs(data - model) / data``, for the first three raw moments.
    loglik : float
        The log-likelihood of the trace under the model.
    area : float
        The area between the two cdfs, in the data's unit of time.
    ks : float
        The largest distance between the cdfs, which is the Kolmogorov-Smirnov statistic.
    ad : float
        The Anderson-Darling statistic, which weighs the tails more. The true model scores under
        2.5 in 19 traces of 20.
    tail_error, tail_level : float
        ``(model - data) / data`` for a quantile, and its level: the highest of 0.5, 0.9, 0.99 and
        so on to 0.999999 that has ten values beyond it.
    worst_error, worst_level : float
        The same for the quantile, from the median up, that the model misses by the largest factor.
    aic, bic : float
        The information criteria on this trace. A fit counts its own parameters. A bare distribution
        of p phases counts 2p - 1, with those of its transform and one for mass at zero.

    Examples
    --------
    The model's mean is 1 and the data's is 2, so the first moment is off by a half.

    >>> import phasetype as ph
    >>> measures = ph.judge(ph.exponential(1), [1, 2, 3])
    >>> round(measures.moment_errors[0], 6), round(measures.loglik, 6)
    (0.5, -6.0)
    """

    moment_errors: tuple[float, float, float]
    loglik: float
    area: float
    ks: float
    ad: float
    tail_error: float
    tail_level: float
    worst_error: float = math.nan
    worst_level: float = math.nan
    aic: float
    bic: float

    def __repr__(self) -> str:
        rows = {f"error in moment {k}": error for k, error in enumerate(self.moment_errors, 1)}
        rows |= {
            "area between cdfs": self.area,
            "Kolmogorov-Smirnov": self.ks,
            "Anderson-Darling": self.ad,
        }
        if not math.isnan(self.tail_level):
            rows[f"error in {quantile_name(self.tail_level)}"] = self.tail_error
        if not math.isnan(self.worst_level):
            rows[f"worst error, in {quantile_name(self.worst_level)}"] = self.worst_error
        scores = {"log-likelihood": self.loglik, "AIC": self.aic, "BIC": self.bic}
        return table(
            [
                *([name, figure(v)] for name, v in rows.items()),
                *([name, f"{v:.2f}"] for name, v in scores.items()),
            ]
        )

    def _document(self) -> dict[str, Any]:
        errors = [error if math.isfinite(error) else None for error in self.moment_errors]
        return finite(asdict(self)) | {"moment_errors": errors}


def judge(model: Any, data: Source | Summary) -> Measures:
    r"""Measure how far a fit, or any distribution, lies from a trace.

    With the model's cdf :math:`F` and the cdf :math:`F_n` of the :math:`n` values, the
    Kolmogorov-Smirnov statistic :math:`D`, the Anderson-Darling statistic :math:`A^2` and the area
    :math:`W` are

    .. math::

        D = \sup_x |F_n - F|, \qquad A^2 = n \int \frac{(F_n - F)^2}{F (1 - F)} \, dF, \qquad
        W = \int |F_n - F| \, dx.

    For censored or truncated data, :math:`F_n` is Kaplan and Meier's or Turnbull's estimate. For
    rounded or grouped data the cdf is known only at the edges of the intervals, so the two are
    compared there.

    Parameters
    ----------
    model : FitResult or distribution
        The model to judge.
    data : array_like, Trace, Summary or files
        The trace that was fitted, or any other, as for `fit`. Its distinct values are kept in
        memory. A `Summary` avoids that, and is compared at the edges of its bins.

    Returns
    -------
    Measures

    Raises
    ------
    ValueError
        If `model` is neither a fit nor a distribution, or if the trace has an invalid value.

    See Also
    --------
    goodness_of_fit : Says whether chance can explain these distances.

    Examples
    --------
    Just below the least value the data's cdf is 0, and the model's is ``1 - exp(-1)``.

    >>> import phasetype as ph
    >>> round(ph.judge(ph.exponential(1), [1, 2, 3]).ks, 4)
    0.6321
    """
    dist = distribution_of(model)
    prepared = prepare_fully(data, thread_count(None), dist._DISCRETE)
    free = 2 * dist.phases - 1 + (dist.mass_at_zero > 0) + len(getattr(dist, "_values", ()))
    parameters = getattr(model, "parameters", None) or free
    return measures(dist, parameters, prepared)


def distribution_of(model: object) -> Any:
    dist = getattr(model, "dist", model)
    if not isinstance(dist, Distribution):
        raise ValueError(f"model must be a fit or a phase-type distribution, not {model!r:.60}.")
    return dist


def measures(dist: Any, parameters: int, data: FitData) -> Measures:
    beside, total = Beside(dist, data.compared()), loglik(dist, data.terms())
    level = np.append(math.nan, beside.supported(_TAIL_LEVELS))[-1:]
    worst_level, worst_error = beside.worst_quantile()
    return Measures(
        moment_errors=beside.moment_errors(),
        loglik=total,
        area=beside.area(),
        ks=beside.ks(),
        ad=beside.ad(),
        tail_error=float(beside.quantile_errors(level)[0]),
        tail_level=float(level[0]),
        worst_error=worst_error,
        worst_level=worst_level,
        aic=2 * parameters - 2 * total,
        bic=parameters * math.log(data.summary.n) - 2 * total,
    )
