"""The density, tails and loss functions of a compound Poisson total, from their transforms.

`_laplace_inversion` does the inverting. This file chooses which function to invert, and what
answers in its place where the inverse has too few digits.
"""

import math
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from phasetype._checks import Floats
from phasetype.distributions._compound_laplace import LaplaceTransforms
from phasetype.distributions._continuous import PhaseType
from phasetype.distributions._discrete import DiscretePhaseType
from phasetype.distributions._laplace_inversion import Inversion
from phasetype.distributions._transformed import TransformedPhaseType

#: The estimated errors at which a value is computed again as a finite sum, and gets a warning.
_AIM, _DOUBTFUL = 1e-9, 1e-6
#: The most phases of that sum, in general and where the claims are Erlang distributions.
_MOST_PHASES, _MOST_STAGES = 600, 30_000
#: The functions that are inverted: the side from which the density is integrated, and how often.
_Kind = tuple[str, int]
#: With this estimated error, a value has no digit that can be trusted.
_NOISE = 1e-3


class ThinTailWarning(RuntimeWarning):
    """A value is accurate beside 1, but not beside itself."""


class InvertedTotal:
    """The total of claims that are never zero. Arguments and claims are in multiples of `unit`."""

    def __init__(
        self, claim: PhaseType | TransformedPhaseType, transforms: LaplaceTransforms, unit: float
    ) -> None:
        self.claim, self.transforms, self.unit = claim, transforms, unit
        #: The expected number of claims.
        self.rate = transforms.count
        self._inversions: dict[_Kind, Inversion] = {}

    def log_tails(self, x: Floats) -> tuple[Floats, Floats]:
        """Those of cdf and sf. One is inverted, and the other is its complement."""
        below, above = np.full(x.size, math.nan), np.full(x.size, -math.inf)
        positive = math.log(-math.expm1(-self.rate))
        is_early = x < sum(self.transforms.bulk)
        part = np.minimum(self.log_lower(x[is_early], 1), positive)
        below[is_early] = np.logaddexp(part, -self.rate)
        above[is_early] = positive + np.log1p(-np.exp(part - positive))
        is_late = above < positive - 3
        above[is_late] = np.minimum(self.log_upper(x[is_late], 1), positive)
        is_small = below < -1
        return (
            np.where(is_small, below, np.log1p(-np.exp(above))),
            np.where(is_small, np.log1p(-np.exp(below)), above),
        )

    def log_lower(self, x: Floats, order: int) -> Floats:
        """log of the density, integrated `order` times from zero."""
        claim, log_rate = self.claim, math.log(self.rate)
        # So near zero that a second claim does not fit, or is negligible.
        is_single = x < 2 * self.transforms.shift
        is_single |= (claim.logcdf(x) + log_rate < -40) & (x < self.transforms.mean)
        near, logs = x[is_single], np.empty(x.size)
        if order < 2:
            single = claim.logcdf(near) if order else claim.logpdf(near)
        else:
            excess = near - claim.mean()
            whole = -excess if order == 2 else (claim.var() + excess**2) / 2
            single = np.log(np.abs(claim.loss(near, order - 1) - whole))
        logs[is_single] = single + log_rate - self.rate
        logs[~is_single] = self._inverted(("lower", order), x[~is_single])
        return logs

    def log_upper(self, x: Floats, order: int) -> Floats:
        """log of the density, integrated `order` times from infinity."""
        return self._inverted(("upper", order), x)

    def reaches(self, x: Floats, shares: Floats) -> bool:
        """Whether the upper tails at x are those shares, and more than noise."""
        is_far = shares < 0.01
        logs, errors, _ = self._inversion(("upper", 1))(x[is_far])
        return bool(np.all(errors + np.abs(logs - np.log(shares[is_far])) < _NOISE))

    def _inversion(self, kind: _Kind) -> Inversion:
        if kind not in self._inversions:
            of, (side, order) = self.transforms, kind
            self._inversions[kind] = Inversion(
                partial(getattr(of, side), order=order),
                0.0 if side == "lower" and order else of.decay,
                of.bandwidth,
                None if order else lambda z: np.log(z) + of.upper(z, 1),
            )
        return self._inversions[kind]

    def _inverted(self, kind: _Kind, x: Floats) -> Floats:
        if not x.size:
            return x
        logs, errors, tilts = self._inversion(kind)(x)
        is_poor = ~(errors < _AIM + 1e-13 * np.abs(logs))
        if is_poor.any() and (read := self._finite_sum(kind, float(tilts[is_poor].max()))):
            logs[is_poor] = read(x[is_poor])
        elif (is_poor := ~(errors < _DOUBTFUL * np.maximum(1, -logs / 700))).any():
            first = x[is_poor].min()
            if self.transforms.decay == 0 and first > sum(self.transforms.bulk):
                self._far_out(kind, x, logs, errors)
                text = (
                    f"From {first:.6g} on, the total's tail is too thin for a transformed "
                    "severity: its values may have fewer than six digits, and farther out none."
                )
                warnings.warn(text, ThinTailWarning, stacklevel=2)
            else:
                text = (
                    f"At {first * self.unit:.6g}, the total's distribution has a sharp corner or "
                    "is far thinner than nearby, so the value may have fewer than six digits."
                )
                warnings.warn(text, RuntimeWarning, stacklevel=2)
        return logs

    def _far_out(self, kind: _Kind, x: Floats, logs: Floats, errors: Floats) -> None:
        """In the place of noise, the share of one large claim, to which a heavy tail tends."""
        (side, order), claim, is_noise = kind, self.claim, ~(errors < _NOISE)
        if side == "upper" or not order:
            reads = claim.logpdf, claim.logsf, lambda x: np.log(claim.loss(x, order - 1))
            logs[is_noise] = math.log(self.rate) + reads[min(order, 2)](x[is_noise])

    def _finite_sum(self, kind: _Kind, tilt: float) -> Callable[[Floats], Floats] | None:
        """With a bound on the claims the total is phase-type, and the engine subtracts nothing."""
        base, (side, order) = self.transforms.base, kind
        most = self.transforms.most_claims(tilt)
        limit = _MOST_STAGES if base.family in ("erlang", "hyper_erlang") else _MOST_PHASES
        if self.claim is not base or not most <= min(limit / base.phases, _MOST_PHASES):
            return None
        logs = np.cumsum(np.log(self.rate / np.arange(1, math.ceil(most) + 1)))
        weights = np.exp(logs - logs.max())
        share = logs.max() + math.log(weights.sum()) - self.rate
        total = base.random_sum(DiscretePhaseType(weights / weights.sum(), np.eye(logs.size, k=-1)))
        if order < 2:
            read = total.logsf if side == "upper" else total.logcdf if order else total.logpdf
            return lambda x: share + read(x)
        return (lambda x: share + np.log(total.loss(x, order - 1))) if side == "upper" else None
