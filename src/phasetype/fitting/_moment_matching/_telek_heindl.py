"""Telek and Heindl's (2002) match of three moments by two acyclic phases, continuous or discrete.

A slow phase of mean a is passed with probability q, and then a fast one of mean b. Then

    a + b = (c3 - c1 c2) / (c2 - c1^2),    a b = (a + b) c1 - c2,    q = (c1 - b) / a.

That needs c^2 >= 1/2, and a third moment within bounds that depend on c^2. Moments outside those
bounds are moved to the nearest that lie inside: first m2, and then m3.
"""

from decimal import Decimal

from phasetype.distributions import DiscretePhaseType
from phasetype.fitting._moment_matching._borders import ONE, ROUNDING
from phasetype.fitting._moment_matching._erlang_parts import (
    ErlangPart,
    Match,
    finished,
    in_a_row,
    series_of,
)

#: How far inside a border that no model reaches the moved moments are put.
_INSIDE = Decimal("1e-6")


def two_stages(c: list[Decimal], step: int) -> tuple[list[Decimal], Decimal, Decimal, Decimal]:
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
        return [ONE, c1, c1**2, c1**3], c1, c1, Decimal(0)
    total, lowest = (c3 - c1 * c2) / excess, c2 / c1
    if excess < 0:
        total = min(max(total, lowest, c1 - step), 2 * c1 - 2 * (-excess).sqrt())
    elif step or total * excess > lowest * excess + ROUNDING * c3:
        total = max(total, lowest)
    else:  # the fast stage would take no time
        total = lowest + _INSIDE * c2 * c2 / c1 / excess
    root = max(total * total - 4 * (total * c1 - c2), Decimal(0)).sqrt()
    slow, fast = (total + root) / 2, max((total - root) / 2, Decimal(0))
    share = min(max((c1 - fast) / (step + slow), Decimal(0)), ONE)
    return [ONE, c1, c2, c1 * c2 + total * excess], slow, fast, share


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


def telek_heindl(mean: Decimal, n2: Decimal, n3: Decimal) -> Match:
    c, slow, fast, share = two_stages(series_of(n2, n3), 0)
    model, _ = finished(in_a_row([ErlangPart(share, 1, slow), ErlangPart(ONE, 1, fast)], mean))
    return model, _moved(
        [n2 * mean**2, n2 * n3 * mean**3], [2 * c[2] * mean**2, 6 * c[3] * mean**3]
    )


def discrete_telek_heindl(m1: Decimal, m2: Decimal, m3: Decimal) -> Match:
    if m1 < 1 - ROUNDING:
        raise ValueError(
            f"the mean is {m1:.6g}, but the discrete method counts from 1. Add 1 to the counts, "
            "or fit the counts themselves in the family 'discrete', which gives zeros their own "
            "mass."
        )
    binomial = [
        ONE,
        max(m1 - 1, Decimal(0)),
        (m2 - 3 * m1 + 2) / 2,
        (m3 - 6 * m2 + 11 * m1 - 6) / 6,
    ]
    if binomial[1] <= ROUNDING:
        binomial[1:] = [Decimal(0)] * 3
    c, slow, fast, share = two_stages(binomial, 1)
    first, second = 1 / (1 + slow), 1 / (1 + fast)
    T = [[float(1 - first), float(first)], [0, float(1 - second)]]
    given = [2 * c[2] + 3 * c[1] + 1, 6 * c[3] + 12 * c[2] + 7 * c[1] + 1]
    return DiscretePhaseType([float(share), float(1 - share)], T), _moved(
        [m2, m3], given, "acyclic "
    )
