"""Putting mass at zero into a model, and taking it out.

A model with the mass z at zero has the cdf z + (1 - z) F, where F is the cdf of its positive part.
Both z and 1 - z are passed, as `zero` and `rest`, since either may be far below the rounding of the
other.
"""

from typing import cast

from phasetype.distributions._closures import mixture
from phasetype.distributions._continuous import PhaseType
from phasetype.distributions._discrete import DiscretePhaseType
from phasetype.distributions._generator_matrix import MAX_DENSE
from phasetype.distributions._model import Model


def always_zero(rate: float = 1.0) -> PhaseType:
    """A time that is always zero. It never enters its one phase, which has this rate."""
    return PhaseType([0], [[-rate]])


def positive_part(model: PhaseType) -> tuple[float, PhaseType]:
    """P(X > 0), and the model of X given X > 0. The first must not be zero."""
    return (float(model.sf(0)), model.residual(0)) if model.mass_at_zero else (1.0, model)


def with_mass_at_zero[M: Model](model: M, zero: float, rest: float, least: float = 1e-3) -> M:
    """Zero with the probability `zero`, and otherwise `model`, in the simplest form that serves.

    That is the same `T` with a smaller `alpha`. But 1 - sum(alpha) keeps only some digits of a
    small mass, so a mass below `least` gets a phase of its own.
    """
    if zero < least:
        return mixed_with_zero(model, zero, rest)
    if model.phases > MAX_DENSE:
        return sometimes(model, rest)
    return type(model)(model.alpha * rest, model.T)


def mixed_with_zero[M: Model](model: M, zero: float, rest: float) -> M:
    """The same as a mixture. It has one phase more, and keeps all digits of both shares."""
    if not zero > 0:
        return model
    # With a rate of the model's own size, the generator is no stiffer than it was.
    nothing = (
        DiscretePhaseType([0], [[0]]) if model._DISCRETE else always_zero(1 / (model.mean() or 1))
    )
    return mixture([cast(M, nothing), model], [zero, rest])


def sometimes[M: Model](model: M, rest: float) -> M:
    """The same as a sum of no copies or one. It keeps the model's structure, and builds no `T`."""
    return model.random_sum(DiscretePhaseType([rest], [[0]]))
