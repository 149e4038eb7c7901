"""From a log that shows each wait, and who gave up, to one that can be replayed.

A customer who gave up shows a patience X, but no service. One who was served after a wait w shows a
service, and only that X >= w. With other servers either may meet the other fate, so the replay
needs both times for all. If customers are independent, X is right-censored at w, so its density f
and its tail sf are fitted by the likelihood

    prod(f(w) for those who gave up) * prod(sf(w) for those who were served).

The patience of one who was served is then drawn from P(X > x | X > w) = sf(x) / sf(w). Drawing the
unseen times given those seen yields a log with the law of the complete one. All columns are
(customers,).
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype.distributions import PhaseType
from phasetype.distributions._mass_at_zero import with_mass_at_zero
from phasetype.planning._customer_log import Censoring, Log
from phasetype.planning._quiet_fits import patience_fit
from phasetype.traces import Summary, Trace, summarize
from phasetype.traces._chunk import BLOCK
from phasetype.traces._spool import LongColumn, blocks_of, spooled

#: The patience is known up to the wait that so many customers reached.
_AT_RISK = 10
#: Fewer who give up leave their rate uncertain by over a third.
_FEWEST_GIVING_UP = 30
#: A clock is coarse if the waits span fewer of its ticks.
_FEWEST_TICKS = 10
#: The model misses the log if its cdf is further than this from it, beyond noise.
_MISS = 0.05
_LONGEST = 1e280


def completed(log: Log, abandoned: LongColumn) -> Log:
    """`log.patience` holds the waits. The services of those who `abandoned` are not used."""
    assert log.patience is not None
    waits = log.patience

    def beside(column: LongColumn) -> Iterator[tuple[Floats, NDArray[Any]]]:
        return zip(blocks_of(column), blocks_of(abandoned), strict=True)

    services = spooled(part[~left] for part, left in beside(log.service))
    gave_up = log.size - services.size
    if not 0 < gave_up < log.size:
        why = "nobody was served, so the log shows no service. Mark only those who gave up"
        if gave_up == 0:
            why = "nobody gave up, so the log shows no patience. Leave it out, and `patience` too"
        raise ValueError(f"according to `abandoned`, {why}.")
    at_once = sum(int(np.count_nonzero(left & (part == 0))) for part, left in beside(waits))
    if at_once == gave_up:
        raise ValueError(
            f"all {gave_up:,} who gave up have a wait of 0, so the log does not show how long a "
            "customer will wait. Check that `patience` holds the time in the queue for them too."
        )
    longest = _longest(waits)
    if not longest[-1] < _LONGEST:
        raise LimitError(f"a wait is over {_LONGEST:g}, which is the limit. Use another unit.")
    tick, reach = _tick(waits), float(longest[0])

    def seen(below: float) -> Summary:
        return summarize(filter(None, (_as_seen(*each, tick, below) for each in beside(waits))))

    model = _fitted(seen, at_once, tick)
    exact = summarize(filter(None, (_as_seen(*each, 0, 0) for each in beside(waits))))
    misses = _too_coarse(tick, reach, log) or _missed(model, exact, gave_up - at_once, tick, log)
    doubts = *_too_few(gave_up), *misses
    # Children of the seed, which a simulated log is unlikely to share.
    for_patience, for_service = np.random.default_rng(0).spawn(2)
    pool = _sample_of(services, for_service)

    def patience(part: Floats, left: NDArray[Any]) -> Floats:
        filled = part.copy()
        filled[~left] = draws_beyond(model, part[~left], for_patience)
        return filled

    def service(part: Floats, left: NDArray[Any]) -> Floats:
        filled = part.copy()
        filled[left] = for_service.choice(pool, np.count_nonzero(left))
        return filled

    return replace(
        log,
        patience=spooled(patience(*each) for each in beside(waits)),
        service=spooled(service(*each) for each in beside(log.service)),
        censoring=Censoring(model, services, gave_up, at_once, reach, doubts),
    )


def _longest(waits: LongColumn) -> Floats:
    """The few longest that are positive, ascending."""
    kept = np.empty(0)
    for block in blocks_of(waits):
        both = np.append(kept, block[block > 0])
        kept = np.partition(both, -_AT_RISK)[-_AT_RISK:] if both.size > _AT_RISK else both
    return np.sort(kept)


def _tick(waits: LongColumn) -> float:
    """The greatest common divisor of whole numbers, if they take enough values to show it."""
    tick, longest = 0, 0.0
    for block in blocks_of(waits):
        longest = max(longest, float(block.max()))
        if longest > 2**53 or (block % 1).any():
            return 0.0
        tick = math.gcd(tick, int(np.gcd.reduce(block.astype(np.int64))))
    return float(tick if longest > 2 * tick else 1)


def _as_seen(waits: Floats, left: NDArray[Any], tick: float, below: float) -> Trace | None:
    """The positive waits. One who left did so within half a tick of the logged time."""
    waits, left = waits[waits > 0], left[waits > 0]
    if waits.size == 0:
        return None
    return Trace(waits, observed=left, resolution=tick or None, truncated_below=below or None)


def _fitted(seen: Callable[[float], Summary], at_once: int, tick: float) -> PhaseType:
    """`seen` gives the positive waits, as truncated below its argument.

    One who was served at once shows nothing of patience. One who left at once either had none,
    which is a mass p at zero, or left within the first half tick. So the phases, with the cdf F,
    are fitted to those who outlasted that. The share of the others is p + (1 - p) F(tick / 2).
    """
    later = seen(tick / 2)
    model: PhaseType = patience_fit(later).dist
    count = later.n + at_once
    share, early = at_once / count, float(model.cdf(tick / 2))
    noise = 3 * math.sqrt(early / count)
    if share > early + noise:
        rest = (1 - share) / (1 - early)
        return with_mass_at_zero(model, 1 - rest, rest, least=0)
    if share >= early - noise:
        return model
    # The phases have too many leave where they saw nobody, so they are shown those too.
    first = [Trace([0.0], weights=[at_once], resolution=tick)] if at_once else []
    fitted: PhaseType = patience_fit(reduce(Summary.update, first, seen(0))).dist
    return fitted


def draws_beyond(model: PhaseType, waits: Floats, rng: np.random.Generator) -> Floats:
    """One for each wait w, given X >= w.

    A plain draw is kept if it is long enough. The others, which cost twenty times as much, invert
    P(X > x | X > w) = sf(x) / sf(w).
    """
    draws: Floats = model.rvs(waits.size, rng)
    short = np.flatnonzero(draws < waits)
    tails = model.sf(waits[short]) * (1 - rng.random(short.size))
    # Far beyond the model's range the tail underflows, and patience ends with the wait.
    beyond = np.where(tails > 0, model.isf(tails), 0)
    draws[short] = np.maximum(beyond, waits[short])
    return draws


def _sample_of(column: LongColumn, rng: np.random.Generator) -> Floats:
    """All of it, or of a long column about a block's worth from all over it."""
    if column.size <= BLOCK:
        return column[:]
    share = BLOCK / column.size
    return np.concatenate([part[rng.random(part.size) < share] for part in blocks_of(column)])


def _too_few(gave_up: int) -> list[str]:
    return [
        f"Only {gave_up:,} of the log's customers gave up, which is too few to show their "
        f"patience, so the shares who give up are rough. Use a log in which {_FEWEST_GIVING_UP} or "
        "more do."
    ] * (gave_up < _FEWEST_GIVING_UP)


def _too_coarse(tick: float, reach: float, log: Log) -> list[str]:
    return [
        f"The waits are logged in steps of {log.clock.duration(tick)}, and hardly any lasts "
        f"{_FEWEST_TICKS} steps, so the patience and the shares who give up are rough. Log the "
        "waits with a finer clock."
    ] * (reach < _FEWEST_TICKS * tick)


def _missed(model: PhaseType, seen: Summary, gave_up: int, tick: float, log: Log) -> list[str]:
    """Compares with Kaplan and Meier's estimate from the positive waits, less its noisy end."""
    levels = np.arange(1, 100) / 100
    times = seen.quantile(levels)
    known = np.flatnonzero(np.isfinite(times))
    known = known[: known.size * 9 // 10]
    levels, times = levels[known], times[known]
    # The estimate steps up at each of these times, so the model may pass its level nearby.
    nearby = np.array([np.maximum(0.9 * times - tick, 0), times, 1.1 * times + tick])
    early, fitted, late = 1 - model.sf(nearby) / model.sf(tick / 2)
    misses = np.maximum(early - levels, levels - late)
    if not misses.max(initial=0) > _MISS + 2 / math.sqrt(gave_up):
        return []
    at = int(misses.argmax())
    return [
        f"The fitted patience misses the log: of those who wait, {fitted[at]:.0%} give up within "
        f"{log.clock.duration(times[at])} by the fit, but {levels[at]:.0%} by Kaplan and Meier's "
        "estimate. Fixed timeouts can do that. If you know each customer's patience, give it as a "
        "column to `patience`, and leave out `abandoned`."
    ]
