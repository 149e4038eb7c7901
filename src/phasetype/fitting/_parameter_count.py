"""How many parameters a fitted model counts, whichever family found it."""

from typing import Any

import numpy as np

from phasetype.distributions import TransformedPhaseType
from phasetype.distributions._generator_matrix import MAX_DENSE

#: An ascent ends about this near to the edge of its family.
_NEAR = 1e-5


def narrowest_count(dist: Any) -> int:
    """The parameters of a model without mass at zero, as its form shows them.

    A fit may end on the edge of its family, with a model that a narrower family holds too. The
    count is 1 for an Erlang distribution, p for p phases in a row, and at most 2p - 1 otherwise.
    """
    if isinstance(dist, TransformedPhaseType):
        return narrowest_count(dist.base) + len(dist._values)
    if dist._DISCRETE:
        return most_parameters(dist)
    # No model varies as little as the Erlang distribution of its size (Aldous and Shepp 1987).
    if dist.scv() * dist.phases < 1 + _NEAR:
        return 1
    return int(dist.phases) if _is_a_row(dist) else most_parameters(dist)


def most_parameters(dist: Any) -> int:
    """The Laplace transform of p phases has 2p - 1 free coefficients, so no more can be told."""
    return int(2 * dist.phases - 1)


def _is_a_row(dist: Any) -> bool:
    """Whether every duration passes through all phases in their order."""
    if dist.phases > MAX_DENSE or dist.alpha[0] < 1 - _NEAR:
        return False
    T = dist.T
    if not isinstance(T, np.ndarray) or T[-1, :-1].any():
        return False
    return bool(np.all(np.diag(T, 1) > (_NEAR - 1) * np.diag(T)[:-1]))
