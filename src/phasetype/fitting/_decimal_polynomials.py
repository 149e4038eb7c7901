"""Polynomials in decimal arithmetic, as lists of coefficients from the constant on."""

from collections.abc import Sequence
from decimal import Decimal, getcontext
from itertools import pairwise

Polynomial = Sequence[Decimal]


def value(polynomial: Polynomial, x: Decimal) -> Decimal:
    total = Decimal(0)
    for coefficient in reversed(polynomial):
        total = total * x + coefficient
    return total


def product(a: Polynomial, b: Polynomial) -> list[Decimal]:
    result = [Decimal(0)] * (len(a) + len(b) - 1)
    for i, first in enumerate(a):
        for j, second in enumerate(b):
            result[i + j] += first * second
    return result


def roots_and_turns(polynomial: Polynomial, end: Decimal) -> list[Decimal]:
    """The roots in (0, end) of the polynomial and its derivatives. A multiple root that rounding
    has lifted off the axis is among the latter."""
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
