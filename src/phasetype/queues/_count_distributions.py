"""Distributions on 0, 1, 2, ..., as discrete phase-type models."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from phasetype import _core
from phasetype._checks import Floats, real_list, whole_number
from phasetype.distributions import DiscretePhaseType
from phasetype.distributions._generator_matrix import MAX_DENSE

_MAX_BATCH = 100_000


def packed(matrix: Any) -> Any:
    """A sparse matrix, as an array if it is small."""
    return matrix.toarray() if matrix.shape[0] <= MAX_DENSE else matrix.tocsr()


def counts(
    masses: Floats, tail: DiscretePhaseType | None = None, beyond: float = 0.0
) -> DiscretePhaseType:
    """In proportion, n has the weight masses[n], and the last n plus `tail` the weight `beyond`."""
    engine = _core.tabulated(masses, None if tail is None else tail._engine, beyond)
    return DiscretePhaseType._adopted(engine)


def tilted(masses: Floats, mean: float) -> Floats:
    """The probabilities with this mean that are nearest to `masses`, in relative entropy."""
    # SciPy's brentq needs a bracket for the tilt, and takes twice as long as these Newton steps.
    values = np.arange(masses.size, dtype=np.float64)
    shares: Floats = masses / masses.sum()
    for _ in range(50):
        offsets = values - (own := float(shares @ values))
        if abs(mean - own) <= 1e-12 * mean or (variance := float(shares @ offsets**2)) == 0:
            break
        exponents = np.where(shares > 0, (mean - own) / variance * offsets, 0)
        shares = shares * np.exp(exponents * (20 / max(exponents.max(), 20)))
        shares /= shares.sum()
    return shares


def batch_sizes(given: object) -> DiscretePhaseType:
    """From a mapping of sizes to probabilities, one size, or a discrete model."""
    if isinstance(given, DiscretePhaseType):
        if given.mass_at_zero > 0:
            raise ValueError(
                "a batch holds one customer or more, but `arrival_batch` has mass at zero."
            )
        return given
    table = given if isinstance(given, Mapping) else {given: 1}
    sizes = [whole_number(size, "a size in `arrival_batch`", 1, _MAX_BATCH) for size in table]
    shares = real_list(list(table.values()), "the probabilities in `arrival_batch`")
    if not (shares.min() >= 0 and abs(shares.sum() - 1) <= 1e-9):
        raise ValueError(
            f"the probabilities in `arrival_batch` sum to {shares.sum():.10g}, but must sum to 1, "
            "with none negative."
        )
    return counts(np.bincount(sizes, shares).astype(np.float64))
