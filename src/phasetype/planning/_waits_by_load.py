"""The wait at many loads: of a log's replays, and of an arrival process.

The figures are a (loads, 2 + levels) array. A row holds P(W > 0), E[W], and the quantiles of the
wait W at the levels. Times are in units of the mean service, so with c servers the load rho means
that all gaps are stretched to the mean 1 / (rho c).
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.distributions import PhaseType, exponential
from phasetype.queues import Queue, _solvers
from phasetype.traces._spool import LongColumn, blocks_of

LEVELS = (0.5, 0.9, 0.99, 0.999)
WAITING, MEAN, MEDIAN, P90, P99 = range(5)
#: A short log is replayed up to so many times, for about so many customers in all.
_MOST_REPLAYS, _CUSTOMERS = 64, 1_000_000


@dataclass(frozen=True, eq=False)
class Sweep:
    """One kind of queue at several loads."""

    service: PhaseType
    servers: int
    loads: Floats
    threads: int
    seed: int
    levels: tuple[float, ...] = LEVELS

    @property
    def is_exponential(self) -> bool:
        return self.service.phases == 1 and self.service.mass_at_zero == 0

    @cached_property
    def twin(self) -> Sweep:
        """With exponential service. Its draws rank as ours do."""
        return self if self.is_exponential else replace(self, service=exponential(1))

    @cached_property
    def floors(self) -> Floats:
        """Added before a logarithm, so that figures far below them count as alike."""
        waits = [0.01, *(0.5 if level < 0.85 else 0.2 for level in self.levels)]
        return np.array([0.01, *np.divide(waits, self.servers)])

    def logs(self, figures: Floats) -> Floats:
        return np.log(figures + self.floors)

    def replayed(self, blocks: Iterable[tuple[Floats, Floats]], erlangs: float) -> Floats:
        """Of gaps and services, which keep so many servers busy. The services have the mean 1."""
        replays = _core.ReplaysByLoad(erlangs / (self.loads * self.servers), self.servers)
        for gaps, services in blocks:
            replays.serve(gaps, services, self.threads)
        return replays.figures(np.array(self.levels))

    def with_draws(self, gaps: LongColumn, mean_gap: float, customers: int = _CUSTOMERS) -> Floats:
        """The geometric mean over replays of these gaps with random services.

        From one replay to the next, each customer's service moves by an equal step through the
        ranks of all draws. So every customer gets short and long ones, and most noise cancels.
        """
        count = min(math.ceil(customers / gaps.size), _MOST_REPLAYS)
        pool = self._pool

        def blocks(replay: int) -> Iterator[tuple[Floats, Floats]]:
            rng, shift = np.random.default_rng(self.seed), replay * pool.size // count
            for block in blocks_of(gaps):
                ranks = rng.integers(pool.size, size=block.size, dtype=np.int32)
                yield block, pool.take(ranks + shift, mode="wrap")

        each = [self.logs(self.replayed(blocks(k), 1 / mean_gap)) for k in range(count)]
        return self.from_logs(np.mean(each, axis=0))

    def from_logs(self, logs: Floats) -> Floats:
        figures = np.exp(logs) - self.floors
        return np.where(figures > 1e-9 * self.floors, figures, 0)

    @cached_property
    def _pool(self) -> Floats:
        """The service's quantiles, as ranks of equal weight. The last ones are not
        interpolated, and the very last is the mean of its cell, which a heavy tail needs."""
        size, exact = 2**17, 64
        logits = np.linspace(-13, 13, 209)
        times = self.service.isf(1 / (1 + np.exp(logits)))
        levels = (np.arange(size) + 0.5) / size
        pool = np.interp(np.log(levels / (1 - levels)), logits, times)
        pool[levels <= self.service.mass_at_zero] = 0
        pool[-exact:] = self.service.isf(1 - levels[-exact:])
        if (edge := float(self.service.isf(1 / size))) > 0:
            pool[-1] = edge + self.service.residual(edge).mean()
        return np.asarray(pool / pool.mean()) if pool.any() else np.ones(size)

    def solved(self, process: MarkovianArrivalProcess, seconds: float) -> Floats | None:
        """Exactly, unless a load takes longer than that."""
        rows, service = [], self.service / self.service.mean()
        try:
            for load in self.loads:
                queue = Queue(process.at_rate(load * self.servers), service, self.servers)
                if _solvers.exact(queue._setting).seconds(queue._setting) > seconds:
                    return None
                wait = queue._solution.waiting_time()
                rows.append([wait.sf(0), wait.mean(), *wait.ppf(self.levels)])
        except LimitError:
            return None
        return np.array(rows)

    def simulated(self, process: MarkovianArrivalProcess, customers: int) -> Floats:
        rng, unit = np.random.default_rng(self.seed), self.service.mean()
        gaps = process._in_blocks(customers, (self.seed, 1))
        blocks = ((block, self.service.rvs(block.size, rng) / unit) for block in gaps)
        return self.replayed(blocks, process.rate)
