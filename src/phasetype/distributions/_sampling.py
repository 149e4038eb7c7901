"""Random draws: their seeds, sizes and types.

The engine draws in cpp/sampling, by the method of Neuts and Pagano. Alias tables choose the first
phase and each jump, and the visits to each phase are counted. The time of n visits to a phase of
rate r is then one Erlang(n, r) variate. Families and closures draw from their definitions, in
cpp/algebra.
"""

import math
import struct
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from phasetype import _core
from phasetype._checks import generator, thread_count, whole_number
from phasetype._errors import LimitError
from phasetype._limits import check_memory

if TYPE_CHECKING:
    from phasetype.distributions._model import Model

_MAX_DRAWS = 2**40
_RUNS_PER_BLOCK = 64


def seed_from(rng: Any) -> tuple[int, ...]:
    """128 bits from `rng`, which advances if it is a generator."""
    source = rng if isinstance(rng, np.random.RandomState) else generator(rng)
    return struct.unpack("<QQ", source.bytes(16))


def draws(model: Model, size: Any, random_state: Any, rng: Any) -> Any:
    shape, seed = shape_and_seed(size, random_state, rng)
    return _block(model, math.prod(shape), seed, 0).reshape(shape)[()]


def shape_and_seed(
    size: Any, random_state: Any, rng: Any
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """From the arguments of `rvs`."""
    if random_state is not None and rng is not None:
        raise ValueError("`random_state` and `rng` are two names for the seed. Give one of them.")
    lengths = () if size is None else size if np.ndim(size) == 1 else (size,)
    shape = tuple(whole_number(length, "size", 0, _MAX_DRAWS) for length in lengths)
    count = whole_number(math.prod(shape), "size", 0, _MAX_DRAWS)
    check_memory(f"{count:,} draws", 8 * count, "Draw them in several calls.")
    if random_state is None and rng is None:  # as in scipy.stats, np.random.seed() then counts
        rng = np.random.mtrand._rand
    return shape, seed_from(rng if random_state is None else random_state)


def in_blocks(model: Model, count: int, seed: tuple[int, ...]) -> Iterator[NDArray[Any]]:
    """The same draws in constant memory, as one block or more."""
    length = _RUNS_PER_BLOCK * _core.DRAWS_PER_RUN
    for first in range(0, max(count, 1), length):
        yield _block(model, min(length, count - first), seed, first // _core.DRAWS_PER_RUN)


def _block(model: Model, count: int, seed: tuple[int, ...], skipped: int) -> NDArray[Any]:
    threads = thread_count(None) if count > _core.DRAWS_PER_RUN else 1
    values = model._engine.sample(seed, count, threads, skipped)
    if not model._DISCRETE:
        return values
    if count and not values.max() < 2**63:
        raise LimitError(f"a draw of {values.max():.3g} is too large for a 64-bit integer.")
    return values.astype(np.int64)
