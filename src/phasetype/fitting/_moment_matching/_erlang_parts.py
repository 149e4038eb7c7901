"""Erlang parts in a row, of which the matchers build their models.

A part of n stages of mean b, which is entered with probability q, has c_k = q C(n + k - 1, k) b^k.
"""

import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

from phasetype.distributions import PhaseType, erlang
from phasetype.distributions._mass_at_zero import sometimes
from phasetype.fitting._moment_matching._borders import ONE
from phasetype.fitting._moment_matching._decimal_polynomials import product

_MAX_PLAIN = 128
#: Beside a border, a solution for the moments on it may miss the given ones by this much.
_CLOSE = Decimal("1e-10")

#: A model, and what to tell the user about it.
type Match = tuple[Any, tuple[str, ...]]


class ErlangPart(NamedTuple):
    """With probability `share`, `stages` exponential stages of this mean; otherwise no time."""

    share: Decimal
    stages: int
    mean: Decimal

    def series(self) -> list[Decimal]:
        terms = (math.comb(self.stages + k - 1, k) * self.share * self.mean**k for k in (1, 2, 3))
        return [ONE, *terms]

    def model(self, unit: Decimal) -> PhaseType:
        whole = erlang(self.stages, float(1 / (self.mean * unit)))
        return whole if self.share == 1 else sometimes(whole, float(self.share))


def in_a_row(parts: list[ErlangPart], unit: Decimal) -> PhaseType:
    models = [part.model(unit) for part in parts if part.stages > 0 and part.share > 0]
    return sum(models[1:], models[0])


def finished(model: PhaseType) -> Match:
    """A small model is plain, so that its file has the matrices."""
    return PhaseType(model.alpha, model.T) if model.phases <= _MAX_PLAIN else model, ()


def series_of(n2: Decimal, n3: Decimal) -> list[Decimal]:
    return [ONE, ONE, n2 / 2, n2 * n3 / 6]


def miss_from(c: list[Decimal]) -> Callable[[list[ErlangPart]], Decimal]:
    def largest_error(parts: list[ErlangPart]) -> Decimal:
        series = [ONE]
        for part in parts:
            series = product(series, part.series())
        return max(abs(series[k] / c[k] - 1) for k in (1, 2, 3))

    return largest_error


def matches(parts: list[ErlangPart], n2: Decimal, n3: Decimal) -> bool:
    return miss_from(series_of(n2, n3))(parts) <= _CLOSE
