"""One change point in the rate of a run of durations, by the likelihood ratio.

The durations x (n,) have one shape, and their scale may change after the first i. For an Erlang
shape k, with m, m1 and m2 the means of all, of the first i and of the rest, twice the logarithm of
the ratio against no change is

    D_i = 2 k (n log m - i log m1 - (n - i) log m2),

and the estimate is the i with the largest D_i. Without a change, D does not depend on the rate, so
the p-value comes from simulated gamma sums (runs, places + 1). For any other shape, a table of
log-likelihoods (blocks, speeds) gives D, and permutations of its rows give the p-value.

Nanda 2015 leaves change points as an open problem.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from phasetype._checks import Floats, generator, whole_number
from phasetype._text import figure, table
from phasetype.distributions import PhaseType
from phasetype.queues._durations import duration_model
from phasetype.traces import Trace, summarize
from phasetype.traces._sources import Source, chunks

#: The test looks at no more places than this, so that its null distribution is cheap at any length.
_PLACES = 400
_SIMULATIONS, _PERMUTATIONS = 9999, 999
#: Logarithms of the speeds that are tried on either side, relative to the whole run's.
_OFFSETS = 0.1 * np.sinh(np.linspace(-5, 5, 41))


@dataclass(frozen=True, kw_only=True)
class ChangePoint:
    """The likeliest change of rate that `change_point` found. Print it for a verdict.

    Attributes
    ----------
    index : int
        The position of the first value after the change, counting from zero.
    n : int
        How many values there are in all.
    rate_before : float
        One over the mean duration before the change.
    rate_after : float
        One over the mean duration after it.
    statistic : float
        Twice the logarithm of the likelihood ratio against no change.
    p_value : float
        How often a trace without a change would give so large a statistic, at any place.

    Examples
    --------
    >>> import phasetype as ph
    >>> change = ph.change_point([1.0] * 20 + [4.0] * 20)
    >>> change.index, change.rate_before, change.rate_after
    (20, 1.0, 0.25)
    """

    index: int
    n: int
    rate_before: float
    rate_after: float
    statistic: float
    p_value: float

    def __str__(self) -> str:
        rows = {
            "rate before": self.rate_before,
            "rate after": self.rate_after,
            "2 log likelihood ratio": self.statistic,
        }
        verdict = "A change" if self.p_value <= 0.05 else "No clear change. The likeliest is"
        title = f"{verdict} after {self.index:,} of {self.n:,} values (p = {self.p_value:.2g})"
        return f"{title}\n{table([[name, figure(value)] for name, value in rows.items()])}"


def change_point(
    durations: Source, shape: int | PhaseType = 1, *, rng: int | np.random.Generator | None = 0
) -> ChangePoint:
    r"""Find the likeliest single change in the rate of service times, or of gaps between arrivals.

    The durations keep their shape, and their scale changes once. For an Erlang shape :math:`k`,
    a change after the first :math:`i` of :math:`n` values has the likelihood-ratio statistic

    .. math:: D_i = 2 k \, (n \log m - i \log m_1 - (n - i) \log m_2),

    where :math:`m` is the mean of all values, and :math:`m_1` and :math:`m_2` are the means before
    and after. The result is the place with the largest statistic. There always is one, so look at
    the p-value to tell whether the change is real. The p-value needs independent values.

    Parameters
    ----------
    durations : array_like, Trace or TraceFile
        The durations in their order, without weights or censoring. They are held in memory.
    shape : int or PhaseType, default 1
        The shape of the durations on either side: 1 for exponential times, an Erlang's shape, or a
        model or fit whose scale is ignored. With a whole number, the p-value is simulated, needs
        that shape to be right, and is at least 1e-4. With a model it comes from permutations,
        holds for any true shape, and is at least 1e-3.
    rng : int, numpy.random.Generator or None, default 0
        The seed of the p-value. None draws a fresh one.

    Returns
    -------
    ChangePoint
        The place, the rates on either side, and the p-value.

    Raises
    ------
    ValueError
        If fewer than four durations are positive, or if they are weighted or incomplete.

    Examples
    --------
    Here the statistic is :math:`2 (40 \log 2.5 - 20 \log 4)`.

    >>> import phasetype as ph
    >>> change = ph.change_point([1.0] * 20 + [4.0] * 20)
    >>> change.index, round(change.statistic, 3), change.p_value < 0.01
    (20, 17.851, True)
    """
    parts = []
    for chunk in chunks(durations):
        if chunk.weights is not None or chunk.limits is not None:
            raise ValueError(
                "a change point needs exact durations in their order, without weights."
            )
        parts.append(chunk.values.astype(np.float64))
    values = (
        Trace(np.concatenate(parts) if len(parts) != 1 else parts[0]).values
        if parts
        else np.empty(0)
    )
    if np.count_nonzero(values) < 4:
        raise ValueError("a change point needs four positive durations or more.")
    seed = int(generator(rng).integers(2**63))
    if isinstance(shape, PhaseType) or hasattr(shape, "dist"):
        return _of_any_shape(values, duration_model(shape, "shape"), seed)
    return _of_erlang(values, whole_number(shape, "shape", 1, 10**7), seed)


def _erlang_ratios(before: Any, after: Any, places: Any, n: int) -> Any:
    """Per unit of shape, from the sums on either side. A side of only zeros gives no evidence."""
    mean = (before + after) / n
    with np.errstate(divide="ignore"):
        ratios = -2 * (
            places * np.log(before / (places * mean))
            + (n - places) * np.log(after / ((n - places) * mean))
        )
    return np.where(ratios < math.inf, ratios, 0)


def _places(n: int) -> Any:
    """All of them, or evenly in the log-odds, in which the statistic is stationary."""
    if n <= _PLACES:
        return np.arange(1, n)
    odds = np.geomspace(1 / (n - 1), n - 1, _PLACES)
    return np.unique(np.round(n * odds / (1 + odds)).astype(np.intp))


@lru_cache(maxsize=16)
def _erlang_null(n: int, shape: int, seed: int) -> Floats:
    """The statistic does not depend on the rate, and needs only the sums between its places."""
    places, rng, found = _places(n), np.random.default_rng(seed), []
    for count in np.diff([*range(0, _SIMULATIONS, 1000), _SIMULATIONS]):
        sums = rng.standard_gamma(
            shape * np.diff(places, prepend=0, append=n), (count, places.size + 1)
        )
        before, after = np.cumsum(sums, axis=1)[:, :-1], np.cumsum(sums[:, ::-1], axis=1)[:, -2::-1]
        found.append(_erlang_ratios(before, after, places, n).max(axis=1))
    return np.concatenate(found)


def _of_erlang(values: Floats, shape: int, seed: int) -> ChangePoint:
    n, unit = values.size, values.max()
    before, after = np.cumsum(values / unit)[:-1], np.cumsum(values[::-1] / unit)[-2::-1]
    ratios = _erlang_ratios(before, after, np.arange(1, n), n)
    at = int(np.where((before > 0) & (after > 0), ratios, -1).argmax())
    exceeded = np.sum(_erlang_null(n, shape, seed) >= ratios[_places(n) - 1].max())
    return ChangePoint(
        index=at + 1,
        n=n,
        rate_before=float((at + 1) / before[at] / unit),
        rate_after=float((n - at - 1) / after[at] / unit),
        statistic=max(shape * float(ratios[at]), 0.0),
        p_value=float(1 + exceeded) / (1 + _SIMULATIONS),
    )


def _logliks(model: PhaseType, values: Floats, log_speed: float) -> Any:
    """Of each value, if time runs so much faster than in the model. Zeros say nothing of that."""
    return np.where(values > 0, model.logpdf(values * math.exp(log_speed)) + log_speed, 0)


def _best_speed(model: PhaseType, values: Floats) -> tuple[float, float]:
    """Its logarithm and the log-likelihood, by ever finer grids on the summary."""
    # SciPy's minimize_scalar can stop at the lower peak, where the model has two modes.
    summary = summarize(values)
    times, shares = (column[1:] for column in summary._points())
    centre, width = math.log(model.mean() / summary.mean()), 12.0
    for _ in range(9):
        grid = centre + width * np.linspace(-1, 1, 25)
        scores = (model.logpdf(np.exp(grid)[:, None] * times) + grid[:, None]) @ shares
        centre, width = float(grid[scores.argmax()]), width / 10
    return centre, float(scores.max() * values.size)


def _peaks(tables: Floats) -> Any:
    """The top of each row over _OFFSETS, by a parabola through its three highest entries."""
    table = tables.reshape(-1, _OFFSETS.size)
    at = np.clip(table.argmax(axis=1), 1, _OFFSETS.size - 2)[:, None] + np.array([-1, 0, 1])
    (x0, x1, x2), (y0, y1, y2) = _OFFSETS[at].T, np.take_along_axis(table, at, axis=1).T
    bend = np.minimum(((y2 - y1) / (x2 - x1) - (y1 - y0) / (x1 - x0)) / (x2 - x0), -1e-300)
    slope = (y1 - y0) / (x1 - x0) + bend * (x1 - x0)
    with np.errstate(over="ignore"):
        step = np.clip(-slope / (2 * bend), x0 - x1, x2 - x1)
    return (y1 + step * (slope + bend * step)).reshape(tables.shape[:-1])


def _of_any_shape(values: Floats, model: PhaseType, seed: int) -> ChangePoint:
    """The p-value permutes equal blocks, which is exact whatever the true shape."""
    n, (overall, unchanged) = values.size, _best_speed(model, values)
    length = math.ceil(n / _PLACES)
    blocked = values[: n - n % length]
    table = np.column_stack(
        [
            _logliks(model, blocked, overall + offset).reshape(-1, length).sum(axis=1)
            for offset in _OFFSETS
        ]
    )
    table -= table[:, [_OFFSETS.size // 2]]

    def ratios(orders: Any) -> Any:
        before = np.cumsum(table[orders], axis=1)
        return _peaks(before[:, :-1]) + _peaks(before[:, -1:] - before[:, :-1])

    blocks, rng = len(table), np.random.default_rng(seed)
    seen = ratios(np.arange(blocks)[None])[0]
    orders = np.array([rng.permutation(blocks) for _ in range(_PERMUTATIONS)])
    batches = np.array_split(orders, math.ceil(orders.size / 2000))  # each fits the cache
    null = np.concatenate([ratios(batch).max(axis=1) for batch in batches])
    positive = np.flatnonzero(values)
    first, last = int(positive[0]) + 1, int(positive[-1])  # each side needs a positive value
    index = min(max(length * (int(seen.argmax()) + 1), first), last)
    for turn in range(10):  # the best speeds for the place, then the best place for the speeds
        (early, one), (late, other) = (
            _best_speed(model, values[:index]),
            _best_speed(model, values[index:]),
        )
        gains = np.cumsum(_logliks(model, values, early) - _logliks(model, values, late))
        moved = first + int(gains[first - 1 : last].argmax())
        if moved == index or turn == 9:
            break
        index = moved
    return ChangePoint(
        index=index,
        n=n,
        rate_before=math.exp(early) / model.mean(),
        rate_after=math.exp(late) / model.mean(),
        statistic=max(2 * (one + other - unchanged), 0.0),
        p_value=float(1 + np.sum(null >= seen.max() - 1e-9)) / (1 + _PERMUTATIONS),
    )
