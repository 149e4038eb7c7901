"""Which figures of a fit lie outside the range that its data cover."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from phasetype._text import amount, figure, percent
from phasetype.fitting._fit_data import FitData
from phasetype.fitting._likelihood import log_window
from phasetype.traces._likelihood_terms import Terms, tied

MARK = "*"
#: A moment is marked if so much of it comes from outside the range, and a fit warns from so much.
_MARKED, _WARNED = 0.05, 0.25
#: Fewer values than this often end before much of their own distribution, censored or not.
_FEWEST = 40


@dataclass(frozen=True)
class Reach:
    """The observed range, and the figures of one model that rest on what lies outside it."""

    dist: Any
    low: float
    high: float
    #: Nothing below this could have been seen.
    opening: float = 0.0
    #: Whether censoring or truncation can have hidden values beyond `high`.
    is_open: bool = False

    @classmethod
    def of(cls, dist: Any, data: FitData) -> Reach:
        summary = data.summary
        if summary._complete:
            # A plain fit's moments follow the data's, but a transform's tail can outweigh them.
            return cls(dist, summary.min(), summary.max(), is_open=dist.family == "transformed")
        terms = data.terms()
        opening, closing = terms.window
        lowers, uppers, _ = terms.seen.T
        high = max(lowers.max(initial=0), uppers[uppers < math.inf].max(initial=0))
        high = max(high, summary._engine.largest) if closing == math.inf else closing
        low = 0.0 if terms.zeros else min(lowers.min(), summary._engine.smallest)
        is_open = closing < math.inf or terms.is_right_censored
        return cls(dist, float(low), float(high), opening, is_open)

    def holds(self, value: float) -> bool:
        return not (value < self.low * (1 - 1e-9) or value > self.high * (1 + 1e-9))

    def unseen_part(self, order: int) -> float:
        """The share of the model's mean, or of its second moment, that lies beyond the range."""
        dist, high = self.dist, self.high
        if not self.is_open:
            return 0.0
        beyond = float(dist.loss(high))
        if order == 2:
            beyond = 2 * (float(dist.loss(high, 2)) + high * beyond)
        return beyond / dist.moment(order) if 0 < beyond < math.inf else float(beyond > 0)

    def moment_mark(self, order: int) -> str:
        return MARK * (self.unseen_part(order) > _MARKED or self.unseen_below())

    def quantile_mark(self, value: float) -> str:
        return MARK * (not self.holds(value) or self.unseen_below())

    def unseen_below(self) -> bool:
        """Mass that the model puts below all windows moves every quantile."""
        return bool(self.opening and self.dist.cdf(self.opening) > _MARKED)

    def marked(self, levels: Any) -> list[str]:
        """The model's mean, standard deviation and quantiles, as text."""
        dist = self.dist
        return [
            figure(dist.mean()) + self.moment_mark(1),
            figure(dist.std()) + self.moment_mark(2),
            *(figure(value) + self.quantile_mark(value) for value in dist.ppf(levels)),
        ]

    def legend(self, *rows: Any) -> str:
        """If any cell of the rows has a mark."""
        span = f"the observed range, {figure(self.low)} to {figure(self.high)}"
        return legend(span, *rows)


def legend(span: str, *rows: Any) -> str:
    is_needed = any(str(cell).endswith(MARK) for row in rows for cell in row)
    text = f"{MARK} marks a figure that depends on times outside {span}, where the model guesses."
    return text * is_needed


def undetermined(dist: Any, parameters: int, data: FitData) -> Iterator[str]:
    """Warnings of what censored, truncated or grouped data leave open."""
    terms, reach = data.terms(), Reach.of(dist, data)
    if parameters > (free := free_counts(terms)):
        noun = "events and counts" if terms.times.size else "free count" + "s" * (free != 1)
        yield (
            f"{amount(parameters, 'parameter')} cannot be determined from {free} {noun}: many "
            "models fit equally well, and differ in their mean and quantiles. The data give one "
            "number for each exact value, and one for each edge between two intervals. "
            + (f"Use at most {amount((free + 1) // 2, 'phase')}, or f" if free else "F")
            + "it data with more detail."
        )
    lower, upper = terms.window
    is_long = terms.n >= _FEWEST or terms.unit < 1  # shares may stand for any number
    if (inside := math.exp(log_window(dist, lower, upper)[0])) < (0.5 if is_long else _MARKED):
        yield (
            f"The model puts only {inside:.2g} of its mass from {lower:g} to {upper:g}, "
            "where values could be seen. Trust only the shape that it has within that range. Its "
            "moments depend on values that truncation hid."
        )
    elif reach.is_open and is_long:
        mass, work = float(dist.sf(reach.high)), reach.unseen_part(1)
        if not max(mass, work) <= _WARNED:
            yield (
                f"The data say nothing beyond {reach.high:g}, where the model puts {percent(mass)} "
                f"of the values and {percent(work)} of the mean. So they do not determine its "
                f"mean, nor its quantiles above the {percent(1 - mass)} level. Use the model only "
                f"up to {reach.high:g}, or watch the durations for longer."
                + " With fewer `phases`, the observed values would set the tail too."
                * (mass < _WARNED and dist.phases > 1)
            )


def free_counts(terms: Terms) -> int:
    """No more numbers than this can be learnt: the cdf at the intervals' ends, and one for each
    exact value."""
    lower, upper = tied(terms.window)
    censored = terms.intervals[:, 1] >= terms.window[1]
    closed = np.concatenate([terms.ticks, terms.intervals[~censored]])
    ends = np.unique(tied(np.append(closed[:, :2], terms.intervals[censored, 0].max(initial=0))))
    inner = np.count_nonzero((ends > lower) & (ends < upper))
    return int(inner + min(terms.weights.sum() / terms.unit, 2**40) + (terms.zeros > 0))
