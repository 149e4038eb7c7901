"""The named families."""

import numpy as np
from numpy.typing import ArrayLike

from phasetype import _core
from phasetype._checks import Floats, real_list, real_number, whole_number
from phasetype.distributions._continuous import PhaseType
from phasetype.distributions._discrete import DiscretePhaseType
from phasetype.distributions._recipe import Recipe, maker

_MAX_STAGES = 10**7


@maker
def exponential(rate: float) -> PhaseType:
    """The exponential distribution with the mean 1 / rate."""
    rate = real_number(rate, "rate")
    return PhaseType._made(Recipe("exponential", rate=rate), _core.erlang(1, rate))


@maker
def erlang(shape: int, rate: float) -> PhaseType:
    """The sum of `shape` exponentials of this rate. Its mean is shape / rate."""
    shape, rate = whole_number(shape, "shape", 1, _MAX_STAGES), real_number(rate, "rate")
    return PhaseType._made(Recipe("erlang", shape=shape, rate=rate), _core.erlang(shape, rate))


@maker
def hypoexponential(rates: ArrayLike) -> PhaseType:
    """The sum of exponentials with these rates, which may repeat."""
    given = _rates(rates)
    if given.min() == given.max():
        engine = _core.erlang(given.size, given[0])
    else:
        engine = _core.coxian(given.tolist(), [1.0] * (given.size - 1), 0)
    return PhaseType._made(Recipe("hypoexponential", rates=given), engine)


@maker
def coxian(rates: ArrayLike, proceed: ArrayLike, mass_at_zero: float = 0.0) -> PhaseType:
    """Return phases in a row, which may end after each, and before the first.

    Parameters
    ----------
    rates : array_like
        The rate of each phase.
    proceed : array_like
        After phase i comes the next with probability ``proceed[i]``, or the end. It is one shorter
        than `rates`, or ends in 0.
    mass_at_zero : float
        The probability of Cox's exit before the first phase, which takes no time.

    Examples
    --------
    >>> d = ph.coxian([2, 1], [0.5], mass_at_zero=0.25)
    >>> print(d.cdf(0), d.mean())
    0.25 0.75
    """
    given, shares = _rates(rates), real_list(proceed, "proceed", may_be_empty=True)
    if shares.size == given.size and shares[-1] == 0:
        shares = shares[:-1]
    zero = real_number(mass_at_zero, "mass_at_zero")
    recipe = Recipe("coxian", rates=given, proceed=shares, **{"mass_at_zero": zero} if zero else {})
    return PhaseType._made(recipe, _core.coxian(given.tolist(), shares.tolist(), zero))


@maker
def hyperexponential(weights: ArrayLike, rates: ArrayLike) -> PhaseType:
    """An exponential of `rates[i]`, with probability `weights[i]`."""
    shares, given = real_list(weights, "weights"), _rates(rates)
    recipe = Recipe("hyperexponential", weights=shares, rates=given)
    return PhaseType._made(recipe, _branches(shares, [1] * given.size, given))


@maker
def hyper_erlang(weights: ArrayLike, shapes: ArrayLike, rates: ArrayLike) -> PhaseType:
    """An Erlang of `shapes[i]` and `rates[i]`, with probability `weights[i]`."""
    shares, given = real_list(weights, "weights"), _rates(rates)
    stages = [
        whole_number(shape, f"shapes[{i}]", 1, _MAX_STAGES)
        for i, shape in enumerate(real_list(shapes, "shapes").tolist())
    ]
    if len(stages) != given.size:
        raise ValueError(
            f"there are {len(stages)} shapes for {given.size} rates. Give one for each."
        )
    whole = np.frombuffer(np.array(stages, np.int64).tobytes(), np.int64)
    recipe = Recipe("hyper_erlang", weights=shares, shapes=whole, rates=given)
    return PhaseType._made(recipe, _branches(shares, stages, given))


@maker
def geometric(p: float) -> DiscretePhaseType:
    """The number of trials up to and including the first success: 1, 2, ..."""
    p = real_number(p, "p")
    return DiscretePhaseType._made(Recipe("geometric", p=p), _core.negative_binomial(1, p))


@maker
def negative_binomial(successes: int, p: float) -> DiscretePhaseType:
    """The number of trials for so many successes. SciPy's `nbinom` counts only the failures."""
    successes, p = whole_number(successes, "successes", 1, _MAX_STAGES), real_number(p, "p")
    recipe = Recipe("negative_binomial", successes=successes, p=p)
    return DiscretePhaseType._made(recipe, _core.negative_binomial(successes, p))


def _rates(rates: ArrayLike) -> Floats:
    given = real_list(rates, "rates")
    for i in np.flatnonzero(~((given > 0) & np.isfinite(given))):
        raise ValueError(f"rates[{i}] is {given[i]}, but a rate must be positive and finite.")
    return given


def _branches(weights: Floats, shapes: list[int], rates: Floats) -> _core.Distribution:
    return _core.mixture(
        list(map(_core.erlang, shapes, rates.tolist(), strict=False)), weights.tolist()
    )
