"""Draws of the sum of many phase-type claims."""

from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype.distributions._continuous import PhaseType

_BLOCK, _MOST_CLAIMS, _MOST_PHASES = 2**20, 2e9, 100


def sums(claim: PhaseType, counts: Any, rng: np.random.Generator) -> Floats:
    """For each count, the sum of so many independent claims."""
    if claim.family == "erlang":
        return np.asarray(rng.gamma(counts * float(claim.phases), claim.mean() / claim.phases))
    claims = float(counts.sum(dtype=np.float64))
    pairs = claim.phases**2
    steps = pairs * (1 + claim.phases / 8) * (counts.size + 200)
    if claim.phases <= _MOST_PHASES and claims > min(steps, _MOST_CLAIMS):
        blocks = np.array_split(counts, 1 + counts.size * pairs // (8 * _BLOCK))
        return np.concatenate([_by_visits(claim, block, rng) for block in blocks])
    return one_by_one(claim, counts, rng)


def one_by_one(claim: Any, counts: Any, rng: np.random.Generator) -> Floats:
    """The same, for claims of any model."""
    if (claims := float(counts.sum(dtype=np.float64))) > _MOST_CLAIMS:
        raise LimitError(
            f"these totals take {claims:.3g} claims, and the limit is {_MOST_CLAIMS:.0e} for a "
            f"severity that is transformed or has over {_MOST_PHASES} phases. Draw fewer."
        )
    totals, ends = np.zeros(counts.size), np.cumsum(counts)
    for first in range(0, int(claims), _BLOCK):
        places = np.arange(first, min(first + _BLOCK, int(claims)))
        owners = np.searchsorted(ends, places, "right")
        added = np.bincount(owners - owners[0], claim.rvs(places.size, rng))
        totals[owners[0] : owners[-1] + 1] += added
    return totals


def _by_visits(claim: PhaseType, counts: Any, rng: np.random.Generator) -> Floats:
    """The time in a phase is a gamma variable, given the visits that all claims pay to it.

    The phases are taken out one by one. Those who enter phase i return to it a geometric number of
    times, and then move to a later phase or end. A step of that reduced chain from a to b may pass
    through a phase that was taken out before, so the steps are then expanded, last phase first. The
    cost does not depend on the counts.
    """
    size = claim.phases
    T = claim.T if isinstance(claim.T, np.ndarray) else claim.T.toarray()
    rates = -T.diagonal()
    # The last row is the start, and the last column is the end.
    jumps = np.zeros((size + 1, size + 1))
    jumps[:size] = np.column_stack([T + np.diag(rates), claim.exits]) / rates[:, None]
    jumps[size, :size] = claim.alpha
    stages = []
    for i in range(size):
        leaving = jumps[i, i + 1 :].sum()
        through = np.outer(jumps[i + 1 :, i], jumps[i, i + 1 :] / leaving)
        jumps[i + 1 :, i + 1 :] += through
        rows, columns = np.nonzero(through)
        shares = through[rows, columns] / jumps[i + 1 + rows, i + 1 + columns]
        pairs = zip((i + 1 + rows).tolist(), (i + 1 + columns).tolist(), shares, strict=True)
        stages.append((min(leaving, 1.0), list(pairs)))
    steps, totals = {(size, size): counts}, np.zeros(counts.size)
    for i, (leaving, detours) in reversed(list(enumerate(stages))):
        entries = np.zeros_like(counts)
        for a, b, share in detours:
            if (a, b) in steps:
                passing = rng.binomial(steps[a, b], share)
                steps[a, b] = steps[a, b] - passing
                steps[a, i], steps[i, b] = (steps.get(k, 0) + passing for k in ((a, i), (i, b)))
                entries += passing
        if jumps[i, i] > 0:
            returns = rng.gamma(entries) * (jumps[i, i] / leaving)
            if returns.max(initial=0) > 1e17:
                raise LimitError("the claims change their phase too often to be drawn.")
            steps[i, i] = rng.poisson(returns)
            entries += steps[i, i]
        totals += rng.gamma(entries) / rates[i]
    return totals
