"""The moments that a phase-type distribution can have, and how near a border counts as on it.

With p phases c^2 = n2 - 1 >= 1 / p (Aldous and Shepp 1987), and with any number n3 > n2 > 1.
"""

import math
from decimal import Decimal

from phasetype._errors import LimitError

#: Moments this close to a border, relative to their size, are on it.
ROUNDING = Decimal("2e-13")
MAX_PHASES = 10**6
ONE = Decimal(1)


def near(a: Decimal, b: Decimal) -> bool:
    return abs(a - b) <= ROUNDING * b


def _check_order(phases: Decimal | int, why: str) -> None:
    if phases > MAX_PHASES:
        raise LimitError(
            f"these moments are {why}, which no phase-type distribution is: they need more than "
            f"the limit of {MAX_PHASES:,} phases. Use an Erlang distribution of the size that you "
            'can afford, or `method="telek-heindl"`, which moves three moments to the nearest '
            "that two phases have."
        )


def stages_for(n2: Decimal) -> int:
    """The fewest phases that have this spread: 1 / c^2, rounded up."""
    _check_order(1 / max(n2 - 1, ROUNDING), "those of a constant, or nearly")
    return math.ceil(1 / (n2 * (1 + ROUNDING) - 1))


def check_region(n2: Decimal, n3: Decimal) -> None:
    stages_for(n2)
    _check_order(
        n2 / max(n3 - n2, ROUNDING), "those of a mixture of zero and a constant, or nearly"
    )
