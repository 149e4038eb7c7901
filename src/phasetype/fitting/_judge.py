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
    """The distances of a model from a trace. A figure that the data cannot give is NaN."""

    #: |data - model| / data, for the first three raw moments.
    moment_errors: tuple[float, float, float]
    loglik: float
    #: The area between the two cdfs, in the data's unit of time.
    area: float
    #: Kolmogorov and Smirnov's largest distance between the cdfs.
    ks: float
    #: Anderson and Darling's A^2.
    ad: float
    #: (model - data) / data, for the quantile at `tail_level`.
    tail_error: float
    tail_level: float
    #: The same for the quantile, from the median up, that the model misses by the largest factor.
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
    """The distances of a fit, or of any distribution, from a trace: the one fitted, or another.

    Censored and truncated data stand as Kaplan and Meier's or Turnbull's estimate. A `Summary`
    gives `ks`, `ad` and `area` at the edges of its bins.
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
