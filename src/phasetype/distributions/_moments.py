"""Moments: their formulas, and what the `moment` of every distribution shares.

    phase-type         E[X^k] = k! alpha (-T)^-k 1
    discrete           E[X (X - 1) ... (X - k + 1)] = k! alpha T^(k - 1) (I - T)^-k 1
    transformed        E[X^k] = the integral of g(y)^k f(y), with f the density of the base
    compound Poisson   the cumulant of order k is the expected count times the claim's E[X^k]

The engine computes the first two in cpp/distributions, and those of closures in cpp/algebra.
`_log_integral` computes the third, and `from_cumulants` below turns the last into moments.
"""

import math
from collections.abc import Sequence

from phasetype._checks import choice, whole_number


def moment_order(k: int | None, order: int | None, highest: int) -> int:
    """The order, which may be given under either name."""
    if k is not None and order is not None:
        raise ValueError("`k` and `order` are two names for the moment's order. Give one of them.")
    return whole_number(order if k is None else k, "the moment's order", 0, highest)


def moment_form(kind: str) -> int:
    """0 for a raw moment, 1 for a central one, and 2 for a standardized one."""
    return choice(kind, "kind", {"raw": 0, "central": 1, "standardized": 2})


def from_cumulants(cumulants: Sequence[float], central: bool) -> float:
    """The moment of order n, from the cumulants c of the orders 1 to n.

    m(n + 1) is the sum of C(n, j) c(j + 1) m(n - j) over j. A central moment leaves out c(1).
    """
    moments = [1.0]
    for n in range(len(cumulants)):
        terms = (
            math.comb(n, j) * cumulants[j] * moments[n - j]
            for j in range(central, n + 1)
            if moments[n - j]
        )
        moments.append(float(sum(terms)))
    return moments[-1]
