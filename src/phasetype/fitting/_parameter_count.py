"""How many parameters a fitted model counts, whichever family found it."""

from typing import Any

import numpy as np

from phasetype.distributions._generator_matrix import MAX_DENSE

#: An ascent ends about this near to the edge of its family.
_NEAR = 1e-5


def parameters_of(dist: Any) -> int:
    """The rates and probabilities that were free, in a model without mass at zero.

    Whole numbers, such as the phases and the shapes, are the model's size and do not count.
    """
    if dist.family in ("erlang", "exponential"):
        return 1
    if dist.family == "hyper_erlang":
        return 2 * len(dist.params["rates"]) - 1
    return int(dist.phases if dist.family == "hypoexponential" else 2 * dist.phases - 1)


def fewest_parameters(dist: Any) -> int:
    """Those of the narrowest family that holds the model, for a fit that may have ended on the
    edge of a wider one."""
    if dist.family == "transformed":
        return fewest_parameters(dist.base) + len(dist._values)
    if dist._DISCRETE:
        return parameters_of(dist)
    # No model varies as little as the Erlang distribution of its size (Aldous and Shepp 1987).
    if dist.scv() * dist.phases < 1 + _NEAR:
        return 1
    return min(parameters_of(dist), dist.phases) if _is_a_row(dist) else parameters_of(dist)


def _is_a_row(dist: Any) -> bool:
    """Whether every duration passes through all phases in their order."""
    if dist.phases > MAX_DENSE or dist.alpha[0] < 1 - _NEAR:
        return False
    T = dist.T
    if not isinstance(T, np.ndarray) or T[-1, :-1].any():
        return False
    return bool(np.all(np.diag(T, 1) > (_NEAR - 1) * np.diag(T)[:-1]))
