"""The result of a replay or of a simulation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from phasetype._checks import Floats, probability
from phasetype._notebook import ShownInNotebook
from phasetype._text import Section, figure, joined, paragraphs
from phasetype.queues._batch_means import mean_interval, quantile_interval
from phasetype.queues._corrected_time import CorrectedTime
from phasetype.queues._observed_time import ObservedTime
from phasetype.queues._printout import LEVELS


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class QueueRun(ShownInNotebook):
    """What the customers of `Workload.replay` or `Queue.simulate` met. Print it for a table.

    Attributes
    ----------
    waits : ndarray or None
        In a replay, each customer's wait, in order of arrival, and NaN for those who were lost. A
        simulation keeps none.
    waiting_time : ObservedTime
        The time from arrival to the start of service, of those admitted. The wait of a customer
        who gives up ends then.
    loss_probability : float
        The share of all arrivals who found no room.
    abandon_probability : float
        The share of all arrivals who gave up.
    utilization : float
        The share of their time that the servers were busy.
    customers : int
        How many customers arrived, not counting a warm-up.
    stopped_by : str
        Why the run ended: "log" for a replay, and "precision" or "budget" for a simulation.
    message : str
        The same, in a sentence.
    warnings : tuple of str
        The text of each `QueueWarning` that the run gave.

    Examples
    --------
    With room for two, the third of these customers is lost.

    >>> import phasetype as ph
    >>> run = ph.Workload([0, 1, 1], [3, 3, 3]).replay(capacity=2)
    >>> run.waits, round(run.loss_probability, 3)
    (array([ 0.,  2., nan]), 0.333)
    """

    waits: Floats | None
    waiting_time: ObservedTime
    loss_probability: float
    abandon_probability: float
    utilization: float
    customers: int
    stopped_by: str
    message: str
    warnings: tuple[str, ...] = ()
    _sojourns: Callable[[], ObservedTime] = field(repr=False)
    #: How long a wait would be, if there were one: zero where there is no room to wait.
    _typical_wait: float
    #: Of a simulation: rows of how many arrived, gave up and were lost in each replication.
    _outcomes: Floats | None = None

    @cached_property
    def sojourn_time(self) -> ObservedTime:
        """The time from arrival to departure, of those admitted, also if they gave up."""
        return self._sojourns()

    def interval(
        self, quantile: float | None = None, confidence: float = 0.95
    ) -> tuple[float, float]:
        """Return a confidence interval of the mean wait, or of a quantile of the wait.

        A simulation's interval is Student's over its 32 independent replications, with Willink's
        correction for skewness. A replay's comes from 32 stretches of the log, and is too narrow if
        congestion outlasts a stretch.

        Parameters
        ----------
        quantile : float, optional
            The level of the quantile, such as 0.99. By default the interval is that of the mean.
        confidence : float, default 0.95
            The share of such intervals that hold the true value.

        Returns
        -------
        low, high : float
            `high` is infinite where the run is too short to bound the quantile, and for the mean
            of a wait whose variance is infinite.

        Examples
        --------
        >>> low, high = ph.Queue(0.5, ph.exponential(1)).simulate(500_000).interval()
        >>> 0.95 < low < high < 1.05
        True
        """
        level = probability(confidence, "confidence")
        if quantile is None:
            low, high = mean_interval(self.waiting_time, level, self._typical_wait)
            if isinstance(self.waiting_time, CorrectedTime):  # its variance is infinite
                return (math.inf if self.waiting_time.mean() == math.inf else low), math.inf
            return low, high
        return quantile_interval(self.waiting_time, probability(quantile, "quantile"), level)

    def __repr__(self) -> str:
        waits = self.waiting_time
        shares = {"utilization": self.utilization, "wait probability": float(waits.sf(0))}
        shares |= {
            f"{name} probability": share
            for name, share in (
                ("loss", self.loss_probability),
                ("abandon", self.abandon_probability),
            )
            if share
        }
        head = Section(
            paragraphs([self.message]), [[k, figure(v)] for k, v in shares.items()], False
        )
        rows = [["", "waiting time", "low", "high", "sojourn time"]]
        for level in None, *LEVELS:
            wait, sojourn = (
                times.mean() if level is None else times.ppf(level)
                for times in (waits, self.sojourn_time)
            )
            name = "mean" if level is None else f"{100 * level:g}% quantile"
            rows.append([name, *map(figure, (wait, *self.interval(level), sojourn))])
        table = Section("", rows, remark="Low and high are the ends of the wait's 95% interval.")
        return joined(head, table, paragraphs(f"Warning: {text}" for text in self.warnings))
