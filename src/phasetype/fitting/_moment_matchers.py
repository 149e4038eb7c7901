"""The moment matchers (docs/methods.md).

Each takes the mean and the normalised moments n2 = m2 / m1^2 and n3 = m3 / (m1 m2), which some
distribution has, and returns a model and its warnings. They work with the mean 1, in the decimal
context of their caller, and on c_k = m_k / k!, whose series multiply when variables add.
"""

import math
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from phasetype._errors import LimitError
from phasetype._integer_search import least
from phasetype.distributions import (
    DiscretePhaseType,
    PhaseType,
    erlang,
    exponential,
    hyperexponential,
    mixture,
)
from phasetype.fitting._decimal_polynomials import product, roots_and_turns, value

#: Moments this close to a border, relative to their size, are on it.
ROUNDING = Decimal("2e-13")
MAX_PHASES = 10**6

_MAX_PLAIN = 128
_ONE, _HALF = Decimal(1), Decimal("0.5")
#: How far inside a border that no model reaches the moved moments are put.
_INSIDE = Decimal("1e-6")
#: Beside a border, a solution for the moments on it may miss the given ones by this much.
_CLOSE = Decimal("1e-10")

Match = tuple[Any, tuple[str, ...]]


class _Part(NamedTuple):
    """With probability `share`, `stages` exponential stages of this mean; otherwise no time."""

    share: Decimal
    stages: int
    mean: Decimal

    def series(self) -> list[Decimal]:
        terms = (math.comb(self.stages + k - 1, k) * self.share * self.mean**k for k in (1, 2, 3))
        return [_ONE, *terms]

    def model(self, unit: Decimal) -> PhaseType:
        whole = erlang(self.stages, float(1 / (self.mean * unit)))
        return whole if self.share == 1 else _sometimes(whole, self.share)


def _sometimes(model: PhaseType, share: Decimal) -> PhaseType:
    return model.random_sum(DiscretePhaseType([float(share)], [[0]]))


def _in_a_row(parts: list[_Part], unit: Decimal) -> PhaseType:
    models = [part.model(unit) for part in parts if part.stages > 0 and part.share > 0]
    return sum(models[1:], models[0])


def _finished(model: PhaseType) -> Match:
    """A small model is plain, so that its file has the matrices."""
    return PhaseType(model.alpha, model.T) if model.phases <= _MAX_PLAIN else model, ()


def _near(a: Decimal, b: Decimal) -> bool:
    return abs(a - b) <= ROUNDING * b


def _check_order(phases: Decimal | int, why: str) -> None:
    if phases > MAX_PHASES:
        raise LimitError(
            f"these moments are {why}, which no phase-type distribution is: they need more than "
            f"the limit of {MAX_PHASES:,} phases. Use the method 'telek-heindl', which moves them, "
            "or an Erlang distribution of the size that you can afford."
        )


def _stages_for(n2: Decimal) -> int:
    """The fewest phases that have this spread: 1 / c^2, rounded up."""
    _check_order(1 / max(n2 - 1, ROUNDING), "those of a constant, or nearly")
    return math.ceil(1 / (n2 * (1 + ROUNDING) - 1))


def _check_region(n2: Decimal, n3: Decimal) -> None:
    _stages_for(n2)
    _check_order(
        n2 / max(n3 - n2, ROUNDING), "those of a mixture of zero and a constant, or nearly"
    )


def two_moments(mean: Decimal, n2: Decimal, _: Decimal) -> Match:
    """Two exponentials with balanced means; or a mixture of Erlangs of k - 1 and k like stages."""
    k, scv = _stages_for(n2), n2 - 1
    if _near(n2, 1 + _ONE / k):
        return erlang(k, float(k / mean)) if k > 1 else exponential(float(1 / mean)), ()
    if scv > 1:
        rare = (1 - ((scv - 1) / (scv + 1)).sqrt()) / 2
        weights = [1 - rare, rare]
        return hyperexponential(
            [float(w) for w in weights], [float(2 * w / mean) for w in weights]
        ), ()
    skipped = (k * scv - (k * n2 - k * k * scv).sqrt()) / n2
    stage = 1 / (k - skipped)
    return _finished(_in_a_row([_Part(1 - skipped, 1, stage), _Part(_ONE, k - 1, stage)], mean))


def _two_stages(c: list[Decimal], step: int) -> tuple[list[Decimal], Decimal, Decimal, Decimal]:
    """The nearest feasible c, the two means, and the probability of passing the slow stage.

    The c_k of two phases obey c_(k+2) = total c_(k+1) - (slow fast) c_k, where total = slow + fast.
    So c_3 is linear in the total, which must lie in a range. `step` is 1 in discrete time, where c
    holds the binomial moments of X - 1 and a stage's mean leaves out its last step.
    """
    c1, c2, c3 = c[1:]
    least = (3 * c1 + step) * (c1 - step) / 4 if c1 > step else Decimal(0)
    c2 = max(c2, least)
    excess = c2 - c1 * c1
    if abs(excess) <= ROUNDING * (c2 + step):
        return [_ONE, c1, c1**2, c1**3], c1, c1, Decimal(0)
    total, lowest = (c3 - c1 * c2) / excess, c2 / c1
    if excess < 0:
        total = min(max(total, lowest, c1 - step), 2 * c1 - 2 * (-excess).sqrt())
    elif step or total * excess > lowest * excess + ROUNDING * c3:
        total = max(total, lowest)
    else:  # the fast stage would take no time
        total = lowest + _INSIDE * c2 * c2 / c1 / excess
    root = max(total * total - 4 * (total * c1 - c2), Decimal(0)).sqrt()
    slow, fast = (total + root) / 2, max((total - root) / 2, Decimal(0))
    share = min(max((c1 - fast) / (step + slow), Decimal(0)), _ONE)
    return [_ONE, c1, c2, c1 * c2 + total * excess], slow, fast, share


def _moved(asked: list[Decimal], given: list[Decimal], kind: str = "") -> tuple[str, ...]:
    changes = [
        f"m{k} from {old:.6g} to {new:.6g}"
        for k, old, new in zip((2, 3), asked, given, strict=True)
        if abs(new - old) > 100 * ROUNDING * old
    ]
    if not changes:
        return ()
    moved = " and ".join(changes)
    return (f"Two {kind}phases cannot have these moments, so the match moved {moved}.",)


def _series(n2: Decimal, n3: Decimal) -> list[Decimal]:
    return [_ONE, _ONE, n2 / 2, n2 * n3 / 6]


def telek_heindl(mean: Decimal, n2: Decimal, n3: Decimal) -> Match:
    c, slow, fast, share = _two_stages(_series(n2, n3), 0)
    model, _ = _finished(_in_a_row([_Part(share, 1, slow), _Part(_ONE, 1, fast)], mean))
    return model, _moved(
        [n2 * mean**2, n2 * n3 * mean**3], [2 * c[2] * mean**2, 6 * c[3] * mean**3]
    )


def discrete_telek_heindl(m1: Decimal, m2: Decimal, m3: Decimal) -> Match:
    if m1 < 1 - ROUNDING:
        raise ValueError(
            f"the mean is {m1:.6g}, but the discrete method counts from 1. Add 1 to the counts, "
            "or use fit with the family 'discrete', which gives zeros their own mass."
        )
    binomial = [
        _ONE,
        max(m1 - 1, Decimal(0)),
        (m2 - 3 * m1 + 2) / 2,
        (m3 - 6 * m2 + 11 * m1 - 6) / 6,
    ]
    if binomial[1] <= ROUNDING:
        binomial[1:] = [Decimal(0)] * 3
    c, slow, fast, share = _two_stages(binomial, 1)
    first, second = 1 / (1 + slow), 1 / (1 + fast)
    T = [[float(1 - first), float(first)], [0, float(1 - second)]]
    given = [2 * c[2] + 3 * c[1] + 1, 6 * c[3] + 12 * c[2] + 7 * c[1] + 1]
    return DiscretePhaseType([float(share), float(1 - share)], T), _moved(
        [m2, m3], given, "acyclic "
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
    if _near(n2, n / Decimal(n - 1)):
        n2 = min(n2, n / Decimal(n - 1) * (1 - Decimal("1e-80")))
    n2 = max(n2, 1 + _ONE / n)
    lower, upper, reached = _third_bounds(n, n2)
    if n3 < lower * (1 - 4 * ROUNDING if reached else 1 + ROUNDING) or n3 > upper * (
        1 + 4 * ROUNDING
    ):
        return None
    return n2, min(max(n3, lower), upper)


def _two_parts(c: list[Decimal], always: int, sometimes: int) -> Iterator[list[_Part]]:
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
            share = min(first / (sometimes * mean), _ONE)
            yield [_Part(share, sometimes, mean), _Part(_ONE, always, stage)]


def _miss(c: list[Decimal]) -> Callable[[list[_Part]], Decimal]:
    def largest_error(parts: list[_Part]) -> Decimal:
        series = [_ONE]
        for part in parts:
            series = product(series, part.series())
        return max(abs(series[k] / c[k] - 1) for k in (1, 2, 3))

    return largest_error


def minimal(mean: Decimal, n2: Decimal, n3: Decimal) -> Match:
    """An exponential and an Erlang part, of which one may be skipped."""
    if max(abs(n2 / 2 - 1), abs(n3 / 3 - 1)) <= 8 * ROUNDING:
        return _finished(exponential(float(1 / mean)))
    _check_region(n2, n3)
    low = high = max(2, _stages_for(n2))
    while not _within(high, n2, n3):
        low, high = high + 1, 2 * high
    high = least(lambda n: _within(n, n2, n3) is not None, low - 1, high)
    for n in high, high + 1:  # rounding can put the moments on a border that has no model
        parts = _of_order(n, _series(*(_within(n, n2, n3) or (n2, n3))))
        if _matches(parts, n2, n3):
            return _finished(_in_a_row(parts, mean))
    raise ValueError("these moments are too close to a border to match. Round them differently.")


def _of_order(n: int, c: list[Decimal]) -> list[_Part]:
    """The nearest candidate, and among exact ones the first."""
    options = [[_Part(_ONE, n, _ONE / n)], *_two_parts(c, n - 1, 1), *_two_parts(c, 1, n - 1)]
    return min(options, key=lambda parts: _miss(c)(parts).max(ROUNDING / 100))


def _matches(parts: list[_Part], n2: Decimal, n3: Decimal) -> bool:
    return _miss(_series(n2, n3))(parts) <= _CLOSE


def _erlang_and_coxian(n2: Decimal, n3: Decimal, stages: int) -> list[_Part]:
    """The Erlang part's stages have the mean c^2, and two more phases match what is left."""
    stage = n2 - 1
    taken = [(-1) ** j * math.comb(stages, j) * stage**j for j in range(4)]
    _, slow, fast, share = _two_stages(product(_series(n2, n3), taken)[:4], 0)
    return [_Part(_ONE, stages, stage), _Part(share, 1, slow), _Part(_ONE, 1, fast)]


def _on_gamma_line(n2: Decimal) -> list[_Part]:
    """For n3 = 2 n2 - 1, where the last two phases may have a c^2 down to 1/2."""
    return _erlang_and_coxian(n2, 2 * n2 - 1, max(_stages_for(n2) - 2, 0))


def _is_erlang_spread(n2: Decimal) -> bool:
    return _near(n2, 1 + _ONE / _stages_for(n2))


def _direct(n2: Decimal, n3: Decimal) -> list[_Part] | None:
    """The Erlang-Coxian distribution without mass at zero, where there is one."""
    if _near(n3, 2 * n2 - 1):
        parts = _on_gamma_line(n2)
    elif _is_erlang_spread(n2):
        return None
    elif n3 > 2 * n2 - 1 or (n2 > 2 and n3 > 3 * _HALF * n2 * (1 + 2 * ROUNDING)):
        parts = _erlang_and_coxian(n2, n3, _stages_for(n2) - 1)
    else:
        return None
    return parts if _matches(parts, n2, n3) else None


def erlang_coxian(mean: Decimal, n2: Decimal, n3: Decimal) -> Match:
    """Mass at zero scales both normalised moments, which moves them to where there is a match."""
    _check_region(n2, n3)
    if parts := _direct(n2, n3):
        return _finished(_in_a_row(parts, mean))
    if n3 < 2 * n2 - 1:
        share = 1 / (2 * n2 - n3)
        parts = _on_gamma_line(share * n2)
    else:
        share = (n2 * n2 + 2 * n2 - 1) / (2 * n2 * n2)
        parts = _erlang_and_coxian(share * n2, share * n3, _stages_for(share * n2) - 1)
    if not _matches(parts, share * n2, share * n3):
        return minimal(mean, n2, n3)
    return _finished(_sometimes(_in_a_row(parts, mean / share), share))


def erlang_coxian_positive(mean: Decimal, n2: Decimal, n3: Decimal) -> Match:
    """An exponential, mixed in or added, takes the place of the mass at zero."""
    _check_region(n2, n3)
    if parts := _direct(n2, n3):
        return _finished(_in_a_row(parts, mean))
    if n3 < 2 * n2 - 1 and n3 < 3 * _HALF * n2 * (1 - ROUNDING):
        k = math.floor(n2 / (n3 * (1 - ROUNDING) - n2)) - 1
        if n2 < 2 * (1 - ROUNDING) and n3 >= ((k + 1) * n2 + k + 4) / (2 * (k + 2)) * n2:
            ratio = (2 - n2) / (6 - 4 * n3 / n2)
            share = (2 - n2) ** 2 / ((2 - n2) ** 2 + 4 * (2 * n2 - 1 - n3))
            unit = mean / (share + (1 - share) * ratio)
            parts = _on_gamma_line(2 * ratio)
            if not _matches(parts, 2 * ratio, 4 * ratio - 1):
                return minimal(mean, n2, n3)
            branches = [
                _in_a_row(parts, unit),
                exponential(float(1 / (ratio * unit))),
            ]
            return _finished(mixture(branches, [float(share), float(1 - share)]))
        c = _series(n2, n3)
        for parts in _two_parts(c, 1, k + 1):
            if _miss(c)(parts) < ROUNDING:
                return _finished(_in_a_row(parts, mean))
    return minimal(mean, n2, n3)  # the published solution leaves out a few lines of the region
