"""Anderson and Darling's A^2 = n times the integral of (data - F)^2 / (F (1 - F)) dF."""

import math
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype.distributions._interval_probability import log_between
from phasetype.traces._likelihood_terms import Terms
from phasetype.traces._turnbull import Cells

#: A true model passes these once in 20 and once in 1,000 traces of exact values.
CHANCE_AT_95, BEYOND_CHANCE = 2.49, 5.97


def of_steps(edges: Floats, lasting: Floats, log_tails: tuple[Floats, Floats]) -> float:
    """The integral, which is closed on each step of the data's survival function."""
    log_below, log_above = log_tails
    is_wide = edges[1:] > edges[:-1]
    with np.errstate(invalid="ignore"):
        early = np.sum((1 - lasting) ** 2 * np.diff(log_below), where=is_wide & (lasting < 1))
        late = -np.sum(lasting**2 * np.diff(log_above), where=is_wide & (lasting > 0))
    return float(early + late + math.exp(log_above[-1]) - math.exp(log_above[0]))


def at_points(gaps: Floats, below: Floats, above: Floats) -> float:
    """The integral from ascending points, each of which stands for half the mass on either side.
    A point far out, beside a wide cell, gets no more weight than chance could bear."""
    steps = np.maximum(np.diff(np.concatenate([[0], below, [1]])), 0)
    spread = np.maximum(below * above, 1e-300)
    return float((gaps**2 * np.minimum((steps[1:] + steps[:-1]) / 2 / spread, 4)).sum())


def of_incomplete_data(dist: Any, terms: Terms, cells: Cells) -> float:
    """A^2 of the values, with each interval filled as the model fills it, against what the model
    expects in the windows.

    Their difference is the mean, given what was seen, of the difference that exact values would
    show. So a true model scores no higher than on exact values, however they were observed.
    """
    masses = cells.of_the_model()
    seen, expected = cells.values.counts(masses), cells.windows.counts(masses)
    if terms.zeros:
        held = math.exp(log_between(dist, 0, cells.edges[-1])[0])
        zeros = dist.mass_at_zero / max(held, 1e-100) * cells.could_be_zero(masses)
        seen, expected = np.append(terms.zeros, seen), np.append(zeros, expected)
    expected /= expected.sum()
    below, above = np.cumsum(expected)[:-1], np.cumsum(expected[::-1])[::-1][1:]
    gaps = np.cumsum(seen / seen.sum() - expected)[:-1]
    return terms.n * at_points(gaps, below, above) if gaps.size else math.nan
