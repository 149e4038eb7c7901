"""Whether neighbouring values of a trace are alike, judged on its first stretch."""

import math
from typing import NamedTuple

import numpy as np

from phasetype._checks import Floats

HEAD = 2**15
_FEWEST, _BATCH, _FEWEST_BATCHES = 100, 100, 20


class Dependence(NamedTuple):
    #: The correlation of a value with the next.
    neighbours: float
    #: The variance of the sum of 100 values in a row, over what it would be without dependence.
    inflation: float


def strong_dependence(head: Floats) -> Dependence | None:
    """None also for sorted values, whose order is not that of time."""
    if head.size < _FEWEST:
        return None
    steps = np.diff(head)
    if not (steps.min() < 0 < steps.max()):
        return None
    # Like ranks, these scores are bounded, so that no outlier decides.
    sample = head[:: 1 + head.size // 256]
    with np.errstate(over="ignore"):
        scores = 1 / (1 + head / (np.median(sample) or head.max()))
    scores -= scores.mean()
    spread = float(np.square(scores).mean())
    if spread == 0:
        return None
    neighbours = float((scores[1:] * scores[:-1]).mean()) / spread
    batches = head.size // _BATCH
    inflation = math.nan
    if batches >= _FEWEST_BATCHES:
        inflation = (
            float(scores[: batches * _BATCH].reshape(batches, -1).sum(axis=1).var())
            / _BATCH
            / spread
        )
    strong = abs(neighbours) > max(0.3, 5 / math.sqrt(head.size)) or inflation > 4
    return Dependence(neighbours, inflation) if strong else None
