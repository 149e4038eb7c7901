"""The times that a queue is given: models, fits, and distributions from SciPy."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
lazy from scipy.special import expit

from phasetype._checks import positive_number
from phasetype._errors import reworded
from phasetype._warnings import FitWarning, QueueWarning
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.arrivals._process import process_in
from phasetype.distributions import (
    DiscretePhaseType,
    PhaseType,
    TransformedPhaseType,
    erlang,
    exponential,
    hyper_erlang,
)
from phasetype.distributions._distribution import not_closed, refuse_regression
from phasetype.distributions._mass_at_zero import always_zero, mixed_with_zero
from phasetype.fitting import approximate, match_moments

#: Those of a stand-in, and of the rougher one that it is compared with.
_PHASES = 16, 10
#: A time that varies less than an Erlang distribution of so many stages gets that one.
_MOST_STAGES = 400


class Duration(NamedTuple):
    """A model, which may stand in for a distribution that is not phase-type."""

    model: PhaseType
    #: Only for a stand-in: another of fewer phases, and its own second moment's relative error.
    rougher: PhaseType | None = None
    miss: float = 0.0
    #: Only for gaps that come from one. Unless they are independent, `model` only has their mean.
    process: MarkovianArrivalProcess | None = None
    #: Only for a transformed service. `model` then has its mean, and gives no other answer.
    true: TransformedPhaseType | None = None

    def at_rate(self, rate: float) -> Duration:
        """These gaps on a faster or slower clock, so that `rate` of them end in a unit of time."""
        if self.process is not None:
            return gaps_of(self.process.at_rate(rate))
        factor = 1 / (self.model.mean() * rate)
        return Duration(self.model * factor, self.rougher and self.rougher * factor, self.miss)


def rate_for_load(
    load: object,
    service: PhaseType | TransformedPhaseType,
    servers: int,
    batch: DiscretePhaseType | None = None,
    bulk: int = 1,
) -> float:
    """The rate of arrivals, or of their batches, that gives each server this load."""
    customers = positive_number(load, "load") * servers * bulk / service.mean()
    return customers / batch.mean() if batch else customers


def _is_from_scipy(given: object) -> bool:
    kinds = type(given).__mro__
    return hasattr(given, "cdf") and any(each.__module__.startswith("scipy.") for each in kinds)


def _unwrapped(given: object) -> Any:
    """The model of a fit, and the base of a transform that changes nothing."""
    model = getattr(given, "dist", given)
    if isinstance(model, TransformedPhaseType):
        is_same = (model.transform, model.parameter) in (("shift", 0), ("weibull", 1))
        return model.base if is_same or model.mass_at_zero == 1 else model
    return model


def duration_model(model: object, name: str, may_be_zero: bool = False) -> PhaseType:
    """A continuous model, or that of a fit."""
    if _is_from_scipy(model):
        if (known := _exactly(model)) is None:
            raise ValueError(
                f"{name} is a distribution from SciPy that is not phase-type. "
                "Pass ph.approximate(distribution, 16) in its place."
            )
        model = known
    refuse_regression(model, name)
    if process_in(model) is not None:
        raise ValueError(
            f"{name} is an arrival process, but must be a distribution here. The process's gaps "
            "give the distribution of one gap, without the dependence between them."
        )
    if isinstance(model := _unwrapped(model), TransformedPhaseType):
        role = name if name.startswith("the ") else f"the {name}"
        raise not_closed(f"cannot be {role} here")
    if not isinstance(model, PhaseType):
        raise ValueError(
            f"{name} must be a PhaseType, such as a fit's dist or exponential(rate), "
            f"not {model!r:.60}."
        )
    if model.mean() == 0 and not may_be_zero:
        raise ValueError(f"{name} has all its mass at zero, so there is no queue.")
    return model


def duration_of(given: object, name: str, may_be_zero: bool = False) -> Duration:
    """The same, or a stand-in for a distribution from SciPy."""
    if isinstance(given, Duration):
        return given
    if not _is_from_scipy(given) or _exactly(given) is not None:
        return Duration(duration_model(given, name, may_be_zero))
    try:
        return _stand_in(given, name)
    except ValueError as error:
        raise reworded(error, f"in the {name}, {error}") from None


def service_model(given: object) -> PhaseType | TransformedPhaseType:
    """As `duration_model`, for the service of a `Queue`, which may be transformed."""
    if not isinstance(model := _unwrapped(given), TransformedPhaseType):
        return duration_model(given, "service")
    if model.mean() == math.inf:
        raise ValueError(
            f"the service has an infinite mean, as its tail index is {model.tail_index:.4g}. So "
            "the load is infinite at every arrival rate. Use a lighter tail, or cut it off with "
            "ph.approximate(model, 16, support=(0, limit))."
        )
    return model


def service_of(given: object) -> Duration:
    """As `duration_of`, but a transformed model is kept as it is."""
    known = getattr(given, "_phase_type", given)  # ours, after `to_scipy`
    if not isinstance(model := _unwrapped(known), TransformedPhaseType):
        return duration_of(given, "service")
    service_model(model)  # for its refusal
    # A warm-up meets about a million services, so it is sized for the variance of those.
    mean, longest = model.mean(), float(model.isf(1e-6))
    scv = model._integral(mean, 2, mean, 0.0, float(model._clock(longest)))
    like = match_moments([1, 1 + min(max(scv, 0.25), 1e6)], "two-moments")
    return Duration(like * (mean / like.mean()), true=model)


def gaps_of(arrivals: object) -> Duration:
    if (process := process_in(arrivals)) is not None:
        model = process.gaps if process._is_renewal else exponential(process.rate)
        return Duration(model, process=process)
    is_a_time = isinstance(
        arrivals, PhaseType | DiscretePhaseType | TransformedPhaseType | Duration
    )
    if is_a_time or hasattr(arrivals, "dist") or _is_from_scipy(arrivals):
        return duration_of(arrivals, "arrivals")
    return Duration(exponential(positive_number(arrivals, "the arrival rate")))


def _mean_and_scv(given: Any) -> tuple[float, float]:
    try:
        with np.errstate(all="ignore"):
            mean = float(given.mean())
            variance = float(given.var() if hasattr(given, "var") else given.variance())
    except TypeError, ValueError:
        raise ValueError(
            "a distribution from SciPy needs one value for each parameter. Freeze it, as in "
            "gamma(2.5)."
        ) from None
    return mean, math.inf if math.isnan(variance) or not mean else variance / mean / mean


def _exactly(given: Any) -> Any:
    """The model that the distribution is, if it is one of ours or an Erlang distribution."""
    if (model := getattr(given, "_phase_type", None)) is not None:
        return model
    mean, scv = _mean_and_scv(given)
    if not (0 < mean < math.inf and 1e-9 < scv < 2):
        return None
    model = (
        erlang(stages, stages / mean) if (stages := round(1 / scv)) > 1 else exponential(1 / mean)
    )
    levels = np.array([1e-6, 0.1, 0.3, 0.5, 0.7, 0.9, 0.999])
    return model if np.allclose(given.cdf(model.ppf(levels)), levels, 1e-9, 0) else None


def _stand_in(given: Any, name: str) -> Duration:
    """That of a service or of gaps has the exact mean, and so the exact load."""
    mean, scv = _mean_and_scv(given)
    is_finite = 0 < mean < math.inf or name == "patience"
    if not is_finite or not given.cdf(-1e-300) <= 1e-12:
        raise ValueError(
            "the distribution must have a finite, positive mean and no mass below zero. To cut it "
            "off, pass ph.approximate(distribution, 16, support=(0, limit)) in its place."
        )
    if name == "patience":
        return Duration(_by_quantiles(given, 96), _by_quantiles(given, 76))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        if scv <= 1 / _MOST_STAGES:
            models = [erlang(_MOST_STAGES, 1), erlang(_MOST_STAGES // 2, 1)]
        elif scv < 2 / _PHASES[0]:
            models = [match_moments([1, 1 + scv], "two-moments"), erlang(int(0.9 / scv), 1)]
        else:
            models = [approximate(given, n, "acyclic", objective="queue").dist for n in _PHASES]
    model, rougher = (each * (mean / each.mean()) for each in models)
    if scv == math.inf and name == "service":
        warnings.warn(
            "The service has no finite variance, but its phase-type stand-in does. So waits may be "
            "far longer than the figures say, and their true mean may be infinite.",
            QueueWarning,
            stacklevel=4,
        )
    return Duration(model, rougher, abs(model.scv() - scv) / (1 + model.scv()))


def _by_quantiles(given: Any, cells: int) -> PhaseType:
    """An Erlang distribution for each cell of quantiles, a little wider than the cell. Patience can
    have so many phases, since the solvers only read its functions."""
    levels = expit(np.linspace(-12, 12, 2 * cells + 1))
    times = np.asarray((given.ppf if hasattr(given, "ppf") else given.icdf)(levels), np.float64)
    middles, widths, ends = times[1::2], np.diff(times[::2]), levels[2:-1:2]
    if (values := np.unique(times)).size < times.size / 2:  # a discrete distribution
        middles, widths, ends = values, np.zeros_like(values), given.cdf(values[:-1])
    weights, kept = np.diff(ends, prepend=0, append=1), middles > 1e-100
    if not kept.any():
        return always_zero()
    spreads = np.maximum(0.5 * widths[kept] / middles[kept], 1 / cells)
    shapes = np.ceil(spreads**-2).astype(int)
    model = hyper_erlang(weights[kept] / weights[kept].sum(), shapes, shapes / middles[kept])
    return mixed_with_zero(model, weights[~kept].sum(), weights[kept].sum())
