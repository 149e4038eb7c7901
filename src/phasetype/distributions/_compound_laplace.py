"""The transforms of a compound Poisson total's density, tails and loss functions.

With M the moment generating function of a claim, that of the total is exp(K), K = count (M - 1).
Each transform is written as a sum of terms that are positive on the real axis, so none cancels.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from phasetype.distributions._continuous import PhaseType


def _remainder(w: Any, order: int, scale: Any = 0) -> Any:
    """(exp(w) less its first `order` terms) / w^order, times exp(-scale)."""
    if order == 1:
        near = np.where(np.abs(w) < 1e-9, 1 + w / 2, np.expm1(w) / w)
    else:
        near = np.polyval([1 / math.factorial(order + k) for k in range(18, -1, -1)], w)
    head = sum((1 / w) ** (order - k) / math.factorial(k) for k in range(order))
    far = np.exp(w - scale) * (1 / w) ** order - head * np.exp(-scale)
    return np.where(np.abs(w) < 1, near * np.exp(-scale), far)


class LaplaceTransforms:
    """Of `count` expected claims, each `shift` plus a time `base` that has no mass at zero."""

    def __init__(self, count: float, base: PhaseType, shift: float) -> None:
        self.count, self.base, self.shift = count, base, shift

    @cached_property
    def decay(self) -> float:
        """The first singularity of M."""
        return float(self.base.hazard(math.inf))

    @cached_property
    def mean(self) -> float:
        """That of a claim."""
        return self.base.mean() + self.shift

    @cached_property
    def bulk(self) -> tuple[float, float]:
        """Where most totals lie, and how widely."""
        return self.count * self.mean, math.sqrt(self.count * (self.base.var() + self.mean**2))

    @cached_property
    def sharpness(self) -> float:
        """At most, a peak's position over its width."""
        return math.sqrt(self.base.phases) * self.mean / self.base.mean()

    @cached_property
    def _equilibria(self) -> list[tuple[float, PhaseType]]:
        """For j from 0: E[X^j] / j!, and the equilibrium distribution of that order."""
        chain = [(1.0, self.base)]
        for _ in range(3):
            size, model = chain[-1]
            chain.append((size * model.mean(), model.equilibrium()))
        return chain

    def claim(self, z: Any, order: int = 0) -> Any:
        """M less its first `order` terms, over z^order."""
        size, model = self._equilibria[order]
        value = size * model.laplace(-z)
        if not self.shift:
            return value
        return np.exp(z * self.shift) * value + sum(
            moment * self.shift ** (order - j) * _remainder(z * self.shift, order - j)
            for j, (moment, _) in enumerate(self._equilibria[:order])
        )

    def lower(self, z: Any, order: int) -> Any:
        """log of that of the density, integrated `order` times from zero, without the atom."""
        exponent = self.count * z * self.claim(z, 1)
        claims = exponent + self.count
        if (is_few := np.abs(claims) < self.count / 2).any():
            claims[is_few] = self.count * self.claim(z[is_few])
            exponent[is_few] = claims[is_few] - self.count
        logs = np.where(
            claims.real > 1,
            exponent + np.log(-np.expm1(-claims)),
            np.log(np.expm1(claims)) - self.count,
        )
        return logs - order * np.log(-z) if order else logs

    def upper(self, z: Any, order: int) -> Any:
        """log of that of the density, integrated `order` times from infinity: sf for order 1."""
        slope = self.count * self.claim(z, 1)
        exponent = z * slope
        scale = np.where(exponent.real > 1, exponent, 0)
        value = slope**order * _remainder(exponent, order, scale)
        if order > 1:
            rest = self.count * self.claim(z, 2)
            if order == 3:
                mean = self.count * self.mean
                rest = rest * (slope + mean) / 2 + self.count * self.claim(z, 3)
            value = value + rest * np.exp(-scale)
        return scale + np.log(value)

    def most_claims(self, tilt: float) -> float:
        """More than so many are negligible under this tilt."""
        expected = self.count * float(self.claim(np.array([complex(tilt)]))[0].real)
        return expected + 9 * math.sqrt(expected) + 12

    def bandwidth(self, tilt: float, x: float, step: float) -> float:
        """Claims of nearly one size make a comb, whose transform returns after it has fallen.

        A sum of n claims of p phases is no sharper than an Erlang distribution of n p phases. With
        many claims, the transform is negligible sooner: wherever |M| has fallen enough.
        """
        most = 8 * self.sharpness * math.sqrt(self.most_claims(tilt)) / x
        if not 64 * step < most < math.inf:
            return most
        octaves = math.log2(most / step)
        frequencies = np.append(0, np.geomspace(step, most, math.ceil(8 * octaves)))
        sizes = self.count * np.abs(self.claim(tilt + 1j * frequencies))
        last = int(np.flatnonzero(~(sizes < sizes[0] - 36))[-1])
        return float(frequencies[min(last + 1, frequencies.size - 1)])
