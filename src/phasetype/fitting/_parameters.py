"""How many parameters a fitted model counts, whichever family found it."""

from typing import Any

import numpy as np

from phasetype.distributions._matrix import MAX_DENSE

#: An ascent ends about this near to the edge of its family.
_NEAR = 1e-5


def parameters_of(dist: Any) -> int:
    """Of a model without mass at zero. They are those of the narrowest family that holds it.

    Whole numbers, such as the phases and the shapes, are the model's size and do not count.
    """
    phases = int(dist.phases)
    if dist._DISCRETE:
        return 2 * phases - 1
    # No model varies as little as the Erlang distribution of its size (Aldous and Shepp 1987).
    if dist.scv() * phases < 1 + _NEAR:
        return 1
    if dist.family == "hyper_erlang":
        return 2 * len(dist.params["rates"]) - 1
    return phases if dist.family == "hypoexponential" or _is_a_row(dist) else 2 * phases - 1


def _is_a_row(dist: Any) -> bool:
    """Whether every duration passes through all phases in their order."""
    if dist.phases > MAX_DENSE or dist.alpha[0] < 1 - _NEAR:
        return False
    T = dist.T
    if not isinstance(T, np.ndarray) or T[-1, :-1].any():
        return False
    return bool(np.all(np.diag(T, 1) > (_NEAR - 1) * np.diag(T)[:-1]))
