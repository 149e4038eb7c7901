"""Osogami and Harchol-Balter's (2003) match of three moments by an Erlang-Coxian distribution.

An Erlang part of ceil(1 / c^2) - 1 stages, each of mean c^2 m1, comes first, and two Coxian phases
match the moments that are left. That works for n3 >= 2 n2 - 1, unless 1 / c^2 is a whole number.
Elsewhere their complete solution adds mass at zero, and their positive one an exponential phase.
"""

import math
from decimal import Decimal

from phasetype.distributions import exponential, mixture
from phasetype.distributions._mass_at_zero import sometimes
from phasetype.fitting._moment_matching._bobbio_horvath_telek import minimal, two_parts
from phasetype.fitting._moment_matching._borders import (
    ONE,
    ROUNDING,
    check_region,
    near,
    stages_for,
)
from phasetype.fitting._moment_matching._decimal_polynomials import product
from phasetype.fitting._moment_matching._erlang_parts import (
    ErlangPart,
    Match,
    finished,
    in_a_row,
    matches,
    miss_from,
    series_of,
)
from phasetype.fitting._moment_matching._telek_heindl import two_stages

_HALF = Decimal("0.5")


def _erlang_and_coxian(n2: Decimal, n3: Decimal, stages: int) -> list[ErlangPart]:
    """The Erlang part's stages have the mean c^2, and two more phases match what is left."""
    stage = n2 - 1
    taken = [(-1) ** j * math.comb(stages, j) * stage**j for j in range(4)]
    _, slow, fast, share = two_stages(product(series_of(n2, n3), taken)[:4], 0)
    return [ErlangPart(ONE, stages, stage), ErlangPart(share, 1, slow), ErlangPart(ONE, 1, fast)]


def _on_gamma_line(n2: Decimal) -> list[ErlangPart]:
    """For n3 = 2 n2 - 1, where the last two phases may have a c^2 down to 1/2."""
    return _erlang_and_coxian(n2, 2 * n2 - 1, max(stages_for(n2) - 2, 0))


def _is_erlang_spread(n2: Decimal) -> bool:
    return near(n2, 1 + ONE / stages_for(n2))


def _direct(n2: Decimal, n3: Decimal) -> list[ErlangPart] | None:
    """The Erlang-Coxian distribution without mass at zero, where there is one."""
    if near(n3, 2 * n2 - 1):
        parts = _on_gamma_line(n2)
    elif _is_erlang_spread(n2):
        return None
    elif n3 > 2 * n2 - 1 or (n2 > 2 and n3 > 3 * _HALF * n2 * (1 + 2 * ROUNDING)):
        parts = _erlang_and_coxian(n2, n3, stages_for(n2) - 1)
    else:
        return None
    return parts if matches(parts, n2, n3) else None


def erlang_coxian(mean: Decimal, n2: Decimal, n3: Decimal) -> Match:
    """Mass at zero scales both normalised moments, which moves them to where there is a match."""
    check_region(n2, n3)
    if parts := _direct(n2, n3):
        return finished(in_a_row(parts, mean))
    if n3 < 2 * n2 - 1:
        share = 1 / (2 * n2 - n3)
        parts = _on_gamma_line(share * n2)
    else:
        share = (n2 * n2 + 2 * n2 - 1) / (2 * n2 * n2)
        parts = _erlang_and_coxian(share * n2, share * n3, stages_for(share * n2) - 1)
    if not matches(parts, share * n2, share * n3):
        return minimal(mean, n2, n3)
    return finished(sometimes(in_a_row(parts, mean / share), float(share)))


def erlang_coxian_positive(mean: Decimal, n2: Decimal, n3: Decimal) -> Match:
    """An exponential, mixed in or added, takes the place of the mass at zero."""
    check_region(n2, n3)
    if parts := _direct(n2, n3):
        return finished(in_a_row(parts, mean))
    if n3 < 2 * n2 - 1 and n3 < 3 * _HALF * n2 * (1 - ROUNDING):
        k = math.floor(n2 / (n3 * (1 - ROUNDING) - n2)) - 1
        if n2 < 2 * (1 - ROUNDING) and n3 >= ((k + 1) * n2 + k + 4) / (2 * (k + 2)) * n2:
            ratio = (2 - n2) / (6 - 4 * n3 / n2)
            share = (2 - n2) ** 2 / ((2 - n2) ** 2 + 4 * (2 * n2 - 1 - n3))
            unit = mean / (share + (1 - share) * ratio)
            parts = _on_gamma_line(2 * ratio)
            if not matches(parts, 2 * ratio, 4 * ratio - 1):
                return minimal(mean, n2, n3)
            branches = [in_a_row(parts, unit), exponential(float(1 / (ratio * unit)))]
            return finished(mixture(branches, [float(share), float(1 - share)]))
        c = series_of(n2, n3)
        for parts in two_parts(c, 1, k + 1):
            if miss_from(c)(parts) < ROUNDING:
                return finished(in_a_row(parts, mean))
    return minimal(mean, n2, n3)
