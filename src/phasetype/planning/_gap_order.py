"""What the order of a trace's gaps shows: dependence, a sort, and equal instants.

The test of dependence gives each of the (n,) gaps x the score 1 / (1 + x / scale), less its mean,
and sums the scores over stretches of 1, 2, 4 or more gaps. With the sums s of one length, the gaps
are dependent if |sum s[i] s[i + 1]| is over 4 standard errors, and over 0.03 sum s[i]^2.
"""

from typing import NamedTuple

import numpy as np

from phasetype._checks import Floats
from phasetype._text import amount, rounded
from phasetype.planning._customer_log import Log, mapped
from phasetype.planning._surrogates import equal_instants, spread_within
from phasetype.traces._chunk import BLOCK
from phasetype.traces._spool import LongColumn, blocks_of, spooled

#: Fewer gaps can hide even strong bursts.
FEWEST_GAPS = 200
#: Independent gaps pass so many standard errors in under one trace of 1,000.
_STANDARD_ERRORS = 4.0
#: A weaker correlation changes no wait by more than a few percent.
_WEAKEST = 0.03
_FEWEST_SORTED = 12


def sample_of(gaps: LongColumn, size: int = 2**16) -> Floats:
    """Stretches from all over the trace."""
    if gaps.size <= size:
        return gaps[:]
    starts = np.linspace(0, gaps.size - size // 64, 64).astype(int).tolist()
    return np.concatenate([gaps[start : start + size // 64] for start in starts])


def is_sorted(gaps: LongColumn) -> bool:
    """By length, either way. Gaps that are all equal are not."""
    rises = falls = 0
    for start in range(0, gaps.size, BLOCK):
        steps = np.diff(gaps[max(start - 1, 0) : start + BLOCK])
        rises, falls = rises + int((steps > 0).sum()), falls + int((steps < 0).sum())
        if rises and falls:
            return False
    # Few long runs of equal gaps are a schedule whose rate steps up or down.
    return rises + falls >= _FEWEST_SORTED


def are_dependent(gaps: LongColumn) -> bool:
    """Whether the sums of neighbouring stretches of 1, 2, 4 or more gaps are correlated.

    Each gap has a bounded score, so that no outlier decides. One score tells the usual gaps apart.
    Where a few long gaps hold most of the time, another one marks those.
    """
    sample = sample_of(gaps)
    mean = float(sample.mean())
    if not mean or np.ptp(sample) < 1e-6 * mean:
        return False
    median = float(np.median(sample)) or mean
    scales = [median] + [3 * mean] * bool(sample.var() > 3 * mean**2)
    return any(_are_correlated(gaps, scale) for scale in scales)


def _are_correlated(gaps: LongColumn, scale: float) -> bool:
    """Each correlation is measured against the spread of its own terms or that of independent
    ones, whichever is larger."""
    centre = sum(float((1 / (1 + block / scale)).sum()) for block in blocks_of(gaps)) / gaps.size
    totals, coarse = np.zeros((64, 4)), []

    def halve(sums: Floats, octaves: range) -> Floats:
        for octave in octaves:
            products = sums[1:] * sums[:-1]
            totals[octave] += products.sum(), products @ products, sums @ sums, sums.size
            sums = sums[: sums.size - 1 : 2] + sums[1::2]
        return sums

    for block in blocks_of(gaps):
        coarse.append(halve(1 / (1 + block / scale) - centre, range(8)))
    rest = np.concatenate(coarse)
    halve(rest, range(8, 8 + max(rest.size.bit_length() - 4, 0)))
    products, squares, variances, counts = np.abs(totals.T)
    noise = np.sqrt(np.maximum(squares, variances**2 / np.maximum(counts, 1)))
    is_clear = products > _STANDARD_ERRORS * noise
    return bool((is_clear & (products > _WEAKEST * variances)).any())


def local_shape(gaps: LongColumn) -> float:
    """The shape of the gamma distribution whose neighbours differ as much as these do. A rate that
    changes slowly leaves it as it is."""
    sample = sample_of(gaps)
    sums = sample[1:] + sample[:-1]
    contrasts = np.diff(sample)[sums > 0] / sums[sums > 0]
    return (1 / max(float(np.square(contrasts).sum()) / max(contrasts.size, 1), 1e-9) - 1) / 2


class Untied(NamedTuple):
    #: All positive.
    gaps: LongColumn
    #: What was done, for the user.
    remark: str = ""
    #: Whether arrivals were spread within a tick, which can change a wait.
    is_spread: bool = False


def untied(gaps: LongColumn, may_spread: bool) -> Untied:
    """An arrival process has no two arrivals at one instant."""
    log = Log(gaps, gaps)
    ties, tick = equal_instants(log)
    if not ties:
        if gaps[:1][0] > 0:
            return Untied(gaps)
        remark = "The first gap is zero, as in a log that starts with an arrival, and is left out."
        return Untied(spooled(gaps[at : at + BLOCK] for at in range(1, gaps.size, BLOCK)), remark)
    ticks = sample_of(gaps) / tick
    is_clock = may_spread and bool((np.abs(ticks - np.round(ticks)) < 0.05).all())
    width = tick if is_clock else min(tick, log.span / log.size / 1000)
    spread = mapped(spread_within(log, width).gaps, lambda block: np.maximum(block, 1e-6 * width))
    how = f"Those arrivals are taken to come together, as a burst within {rounded(width, 2)}."
    if is_clock:
        how = (
            f"Each arrival was moved to a random instant within the clock's tick of "
            f"{rounded(width)}, and the fit and its replays use the new gaps. If the arrivals "
            "really came together, pass "
            '`ties="together"`.'
        )
    found = f"Of the {amount(gaps.size, 'gap')}, {ties:,} {'is' if ties == 1 else 'are'} zero."
    return Untied(spread, f"{found} {how}", is_clock)
