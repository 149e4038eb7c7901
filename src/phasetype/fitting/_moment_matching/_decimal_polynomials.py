"""Polynomials in decimal arithmetic, as lists of coefficients from the constant on."""

from collections.abc import Sequence
from decimal import Decimal, getcontext
from itertools import pairwise

import numpy as np

Polynomial = Sequence[Decimal]


def value(polynomial: Polynomial, x: Decimal) -> Decimal:
    # NumPy's polyval takes decimals too, but makes a match 40% slower.
    total = Decimal(0)
    for coefficient in reversed(polynomial):
        total = total * x + coefficient
    return total


def product(a: Polynomial, b: Polynomial) -> list[Decimal]:
    return list(np.convolve(np.array(a), np.array(b)))


def roots_and_turns(polynomial: Polynomial, end: Decimal) -> list[Decimal]:
    """The roots in (0, end) of the polynomial and its derivatives. A multiple root that rounding
    has lifted off the axis is among the latter."""
    # polyroots and brentq refuse decimals, and roots in doubles match to 1e-11, not to 1e-15.
    if len(polynomial) < 2:
        return []
    turns = roots_and_turns([k * c for k, c in enumerate(polynomial)][1:], end)
    found = list(turns)
    for low, high in pairwise([Decimal(0), *turns, end]):
        rising = value(polynomial, high) > 0
        if (value(polynomial, low) > 0) == rising:
            continue
        for _ in range(3 * getcontext().prec):
            middle = (low + high) / 2
            low, high = (
                (low, middle) if (value(polynomial, middle) > 0) == rising else (middle, high)
            )
        found.append(high)
    return sorted(found)
