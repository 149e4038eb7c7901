"""The states that the chains kept."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasetype._checks import Floats

#: Split R-hat needs so many in each chain.
FEWEST_DRAWS = 4
#: The limit on draws times components.
MAX_ENTRIES = 10**8


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Draws:
    """Read-only arrays whose first two axes are the chain and the draw."""

    #: The number of components.
    k: NDArray[np.int64]
    #: Their third axis is the component, in ascending order of means, with NaN beyond the k-th.
    #: The weights sum to one.
    weights: Floats
    means: Floats
    shapes: Floats
    mass_at_zero: Floats
    #: Of the positive service times, under the mixture.
    loglik: Floats
    #: None if nothing is known of arrivals.
    arrival_rate: Floats | None

    def __post_init__(self) -> None:
        for field in fields(self):
            if (array := getattr(self, field.name)) is not None:
                array.flags.writeable = False

    @cached_property
    def mean(self) -> Floats:
        """The mean service time."""
        mean: Floats = np.nansum(self.weights * self.means, axis=2) * (1 - self.mass_at_zero)
        mean.flags.writeable = False
        return mean

    @property
    def load(self) -> Floats | None:
        with np.errstate(over="ignore"):
            return None if self.arrival_rate is None else self.arrival_rate * self.mean

    def __repr__(self) -> str:
        return f"<Draws: {self.k.shape[0]} chains of {self.k.shape[1]:,}>"


def padded(k: NDArray[np.int64], entries: Floats) -> Floats:
    """From the components of all draws in a row."""
    present = np.arange(k.max()) < k[..., None]
    table = np.full(present.shape, np.nan)
    table[present] = entries
    return table


def evenly_by(key: Floats, candidates: NDArray[Any], count: int) -> NDArray[Any]:
    """At most `count` of the candidates' flat indices, evenly spaced in the order of `key`.

    What is predicted depends mostly on the key, so this is much closer to the average of all than
    a random choice would be.
    """
    ordered = candidates[np.argsort(key.ravel()[candidates], kind="stable")]
    if ordered.size <= count:
        return ordered
    return ordered[(2 * np.arange(count) + 1) * ordered.size // (2 * count)]
