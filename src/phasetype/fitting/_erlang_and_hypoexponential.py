"""Formulas for phases in a row (Nanda 2015), from the mean and the squared coefficient c^2."""

import math

from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype.distributions import PhaseType, hypoexponential

#: A c^2 this close to a border is on it.
_ROUNDING = 1e-9
_MORE_SPREAD = "Use the family 'acyclic', 'hyper-erlang' or 'hyperexponential'."


def _needed(scv: float) -> float:
    return math.ceil((1 - _ROUNDING) / scv) if scv > 1e-300 else math.inf


def _too_sharp(scv: float, limit: int) -> str:
    return f"c^2 is {scv:.6g}, which needs more than the limit of {limit:,} phases."


def erlang_shape(scv: float, limit: int) -> int:
    if scv > 2:
        raise ValueError(
            f"c^2 is {scv:.6g}, so the shape 1 / c^2 rounds to zero: an Erlang distribution has a "
            f"c^2 of 1 at most. {_MORE_SPREAD}"
        )
    if scv * limit < 1:
        raise LimitError(f"{_too_sharp(scv, limit)} Give the phases.")
    return math.floor(1 / scv + 0.5)


def fewest_phases(scv: float, limit: int) -> int:
    if scv >= 1:
        raise ValueError(
            f"c^2 is {scv:.6g}, but phases in a row have a c^2 below 1. {_MORE_SPREAD}"
        )
    if _needed(scv) > limit:
        raise LimitError(f"{_too_sharp(scv, limit)} Use the family 'erlang'.")
    return max(2, int(_needed(scv)))


def likely_phases(scv: float, limit: int) -> tuple[int, tuple[str, ...]]:
    """For maximum likelihood, which has an answer for any c^2; and what to say about it."""
    if scv > 1:
        return 1, (
            f"c^2 is {scv:.3g}, but phases in a row have a c^2 of 1 at most. {_MORE_SPREAD}",
        )
    if _needed(scv) > limit:
        return limit, (f"{_too_sharp(scv, limit)} Use the family 'erlang'.",)
    return int(_needed(scv)), ()


def two_phases(mean: float, scv: float, phases: int | None) -> PhaseType:
    if phases not in (None, 2):
        raise ValueError(f"the method 'moments' has two phases, not {phases}. Use 'sommereder'.")
    return sommereder(mean, scv, 2)


def sommereder(mean: float, scv: float, phases: int) -> PhaseType:
    """An Erlang part of k - 1 phases, and a slower last phase, with the mean and the variance."""
    if not (scv * phases >= 1 - _ROUNDING and scv < 1 and phases > 1):
        remedy = (
            _MORE_SPREAD
            if scv >= 1
            else "Use the family 'erlang', with as many phases as you can afford."
            if math.isinf(_needed(scv))
            else f"Use 'sommereder' with {max(2, _needed(scv)):,} phases or more."
        )
        reach = f"from 1/{phases} up to 1" if phases > 1 else "of 1"
        raise ValueError(
            f"c^2 is {scv:.6g}, but {phases} phases in a row have a c^2 {reach}. {remedy}"
        )
    last = (scv + math.sqrt(max(scv * phases - 1, 0) / (phases - 1))) / (1 - scv)
    unit = mean / (1 + last)
    return hypoexponential([(phases - 1) / unit] * (phases - 1) + [1 / (last * unit)])


def algorithm_1(rates: Floats, phases: int) -> PhaseType:
    """The faster of two fitted phases becomes an Erlang part of k - 1 phases with its mean."""
    return hypoexponential([(phases - 1) * rates.max()] * (phases - 1) + [rates.min()])
