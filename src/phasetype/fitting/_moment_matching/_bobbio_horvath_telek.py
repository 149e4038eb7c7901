"""Bobbio, Horváth and Telek's (2005) match of three moments by the fewest acyclic phases.

With n phases n2 >= (n + 1) / n, and n3 lies within the bounds of `_third_bounds`. The least n that
allows the moments is the order. The model is an exponential phase and an Erlang part of n - 1
stages, of which one or the other may be skipped. This is the method "minimal".
"""

import math
from collections.abc import Iterator
from decimal import Decimal

from phasetype._integer_search import least
from phasetype.distributions import exponential
from phasetype.fitting._moment_matching._borders import (
    ONE,
    ROUNDING,
    check_region,
    near,
    stages_for,
)
from phasetype.fitting._moment_matching._decimal_polynomials import product, roots_and_turns, value
from phasetype.fitting._moment_matching._erlang_parts import (
    ErlangPart,
    Match,
    finished,
    in_a_row,
    matches,
    miss_from,
    series_of,
)


def _third_bounds(n: int, n2: Decimal) -> tuple[Decimal, Decimal, bool]:
    """The range of n3 for n >= 2 acyclic phases, and whether its lower end is reached."""
    upper = Decimal("Infinity")
    if n2 * (n - 1) <= n:
        root = (1 + n * (n2 - 2) / (n - 1)).max(0).sqrt()
        upper = (2 * (n - 2) * (n * n2 - n - 1) * root + (n + 2) * (3 * n * n2 - 2 * n - 2)) / (
            n * n * n2
        )
    if n2 * (n + 1) >= n + 4:
        return n2 * (n + 1) / n, upper, False
    p = (
        (n + 1)
        * (2 - n2)
        / (3 * n2 * (n - 1))
        * (2 * ((n + 1) / (4 * n + 4 - 3 * n * n2)).sqrt() + 1)
    )
    a = (n2 - 2) / (p * (1 - n2) + (p * p + p * n * (n2 - 2) / (n - 1)).max(0).sqrt())
    lower = ((3 + a) * (n - 1) + 2 * a) / ((n - 1) * (1 + a * p))
    return lower - 2 * a * (n + 1) / (2 * (n - 1) + a * p * (n * a + 2 * n - 2)), upper, True


def _within(n: int, n2: Decimal, n3: Decimal) -> tuple[Decimal, Decimal] | None:
    """The moments, put on a border that they miss by rounding, if n phases can have them."""
    if near(n2, n / Decimal(n - 1)):
        n2 = min(n2, n / Decimal(n - 1) * (1 - Decimal("1e-80")))
    n2 = max(n2, 1 + ONE / n)
    lower, upper, reached = _third_bounds(n, n2)
    if n3 < lower * (1 - 4 * ROUNDING if reached else 1 + ROUNDING) or n3 > upper * (
        1 + 4 * ROUNDING
    ):
        return None
    return n2, min(max(n3, lower), upper)


def two_parts(c: list[Decimal], always: int, sometimes: int) -> Iterator[list[ErlangPart]]:
    """Candidates for an Erlang of `always` stages, after one of `sometimes` that may be skipped.

    Taking the first out of the series leaves y_k, polynomials in its stages' mean. An Erlang that
    may be skipped has y1 y3 / y2^2 = 2 (k + 2) / (3 (k + 1)).
    """
    y1, y2, y3 = (
        [(-1) ** j * math.comb(always, j) * c[k - j] for j in range(k + 1)] for k in (1, 2, 3)
    )
    ratio = Decimal(2 * (sometimes + 2)) / (3 * (sometimes + 1))
    condition = [a - ratio * b for a, b in zip(product(y1, y3), product(y2, y2), strict=True)]
    for stage in roots_and_turns(condition, c[1] / always):
        first, second = value(y1, stage), value(y2, stage)
        if first > 0 and second > 0:
            mean = 2 * second / first / (sometimes + 1)
            share = min(first / (sometimes * mean), ONE)
            yield [ErlangPart(share, sometimes, mean), ErlangPart(ONE, always, stage)]


def minimal(mean: Decimal, n2: Decimal, n3: Decimal) -> Match:
    """An exponential and an Erlang part, of which one may be skipped."""
    if max(abs(n2 / 2 - 1), abs(n3 / 3 - 1)) <= 8 * ROUNDING:
        return finished(exponential(float(1 / mean)))
    check_region(n2, n3)
    low = high = max(2, stages_for(n2))
    while not _within(high, n2, n3):
        low, high = high + 1, 2 * high
    high = least(lambda n: _within(n, n2, n3) is not None, low - 1, high)
    for n in high, high + 1:  # rounding can put the moments on a border that has no model
        parts = _of_order(n, series_of(*(_within(n, n2, n3) or (n2, n3))))
        if matches(parts, n2, n3):
            return finished(in_a_row(parts, mean))
    raise ValueError("these moments are too close to a border to match. Round them differently.")


def _of_order(n: int, c: list[Decimal]) -> list[ErlangPart]:
    """The nearest candidate, and among exact ones the first."""
    options = [[ErlangPart(ONE, n, ONE / n)], *two_parts(c, n - 1, 1), *two_parts(c, 1, n - 1)]
    return min(options, key=lambda parts: miss_from(c)(parts).max(ROUNDING / 100))
