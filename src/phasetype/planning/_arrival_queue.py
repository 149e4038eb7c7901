"""The arrival process that best predicts a queue, and its comparison with the log's replays."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.distributions import PhaseType
from phasetype.planning._calibration import MAX_SERVERS, calibrated, loads_for
from phasetype.planning._customer_log import total
from phasetype.planning._gap_order import sample_of
from phasetype.planning._levenberg_marquardt import Aim
from phasetype.planning._mismatch_causes import FACTOR
from phasetype.planning._waits_by_load import LEVELS, MEAN, MEDIAN, P90, P99, WAITING, Sweep
from phasetype.traces._spool import LongColumn, blocks_of

#: The figures of a row of the table.
COLUMNS = {"wait_probability": WAITING, "mean": MEAN, "p50": MEDIAN, "p90": P90, "p99": P99}
#: Where the exact solver takes longer for one load, so many customers are simulated.
_QUICK_SECONDS, _SIMULATED = 0.2, 6_000_000
#: The customers of a replay that only guides the calibration.
_SHORT = 200_000


@dataclass(frozen=True, eq=False)
class Replays:
    """A log's gaps through one kind of queue, at the loads where its customers wait."""

    gaps: LongColumn
    mean_gap: float
    #: The model of the service. If the log has its own `services`, the replays take those.
    service: PhaseType
    services: LongColumn | None
    servers: int
    threads: int
    seed: int = 0
    #: As in `Aim`, beside a level of the wait's quantile that matters as much as the mean.
    focus: float | None = None
    level: float | None = None
    is_impatient: bool = False
    is_rough: bool = False

    @property
    def _unloaded(self) -> Sweep:
        levels = LEVELS if self.level is None else (*LEVELS, self.level)
        return Sweep(self.service, self.servers, np.zeros(0), self.threads, self.seed, levels)

    @cached_property
    def sweep(self) -> Sweep:
        focus = self.focus if self.focus is not None and 1e-3 < self.focus < 0.995 else None

        def waiting(loads: Floats) -> Floats:
            return self._through(replace(self._unloaded, loads=loads), 1)[:, WAITING]

        return replace(self._unloaded, loads=loads_for(self.servers, focus, waiting))

    @cached_property
    def figures(self) -> Floats:
        return self._through(self.sweep)

    def mean_wait(self, load: float) -> float:
        """From a short replay, in the service's unit of time."""
        sweep = replace(self._unloaded, loads=np.array([load]))
        return float(self._through(sweep, _SHORT)[0, MEAN] * self.service.mean())

    def _through(self, sweep: Sweep, *customers: int) -> Floats:
        if self.services is None:
            return sweep.with_draws(self.gaps, self.mean_gap, *customers)
        mean = total(self.services) / self.services.size
        services = (block / mean for block in blocks_of(self.services))
        return sweep.replayed(zip(blocks_of(self.gaps), services, strict=True), 1 / self.mean_gap)

    def process(
        self, renewal: Callable[[], PhaseType], most_states: int = 1000
    ) -> MarkovianArrivalProcess | None:
        """Calibrated on them, with the log's mean rate; or None if independent gaps from `renewal`
        come as close, as they do where gaps are more regular than any regimes."""
        if self.servers > MAX_SERVERS:
            raise LimitError(
                f"servers is {self.servers:,}, but the limit of a calibration is {MAX_SERVERS:,}."
            )
        sweep, ratios = self.sweep, np.zeros_like(self.figures)
        if not sweep.is_exponential:
            own, twin = (
                each.with_draws(self.gaps, self.mean_gap, _SHORT) for each in (sweep, sweep.twin)
            )
            ratios = sweep.logs(own) - sweep.logs(twin)
        aim = Aim(sweep, self.figures, self.focus, self.is_impatient, self.is_rough)
        process, logs = calibrated(self.gaps, self.mean_gap, aim, ratios, most_states)

        def distance_of(gaps: Floats, customers: int) -> float:
            return aim.distance(sweep.logs(sweep.with_draws(gaps, float(gaps.mean()), customers)))

        # Shuffled gaps show cheaply whether the renewal fit stands a chance.
        mixed = np.random.default_rng(self.seed).permutation(sample_of(self.gaps))
        reached = aim.distance(logs)
        has_a_chance = distance_of(mixed, _SHORT) < 2 * reached
        if has_a_chance and distance_of(renewal().rvs(2 * _SHORT, self.seed), 1) <= reached:
            return None
        return process.at_rate(1 / self.mean_gap)

    def process_if_any(self, renewal: PhaseType) -> MarkovianArrivalProcess | None:
        """For a caller that can do without: its check against the replay then names the bursts.
        It needs none for a queue in which nobody would wait even at a far higher load."""
        if self.focus is not None and self.servers > 1:
            higher = replace(self._unloaded, loads=np.array([1.5 * self.focus]))
            if not self._through(higher, 1)[0, WAITING]:
                return None
        try:
            return self.process(lambda: renewal)
        except ValueError:
            return None


class ByLoad:
    """A process beside the replays of its log."""

    def __init__(self, process: MarkovianArrivalProcess, replays: Replays) -> None:
        self.replays, sweep = replays, replays.sweep
        exact = sweep.solved(process, _QUICK_SECONDS)
        self.is_simulated = exact is None
        self._model = sweep.simulated(process, _SIMULATED) if exact is None else exact
        self._misses = np.abs(sweep.logs(self._model) - sweep.logs(replays.figures))

    def table(self) -> list[dict[str, Any]]:
        """In the service's unit of time."""
        rows, unit = [], self.replays.service.mean()
        for load, *sides in zip(
            self.replays.sweep.loads, self.replays.figures, self._model, strict=True
        ):
            rows.append({"load": float(load)})
            for name, column in COLUMNS.items():
                for side, figures in zip(("replay", "model"), sides, strict=True):
                    rows[-1][f"{side}_{name}"] = float(
                        figures[column] * (1 if column == WAITING else unit)
                    )
        return rows

    @cached_property
    def _trusted(self) -> slice:
        agrees = self._misses[:, [MEAN, P99]].max(axis=1) <= math.log(FACTOR)
        edges = np.flatnonzero(np.diff(agrees, prepend=False, append=False)).reshape(-1, 2).tolist()
        return slice(*max(edges, key=lambda run: run[1] - run[0], default=(0, 0)))

    @property
    def trusted(self) -> tuple[float, float] | None:
        """The longest run of loads at which the mean wait and its 99% quantile agree."""
        loads = self.replays.sweep.loads[self._trusted].tolist()
        return (loads[0], loads[-1]) if loads[1:] else None

    def worst_miss(self, column: int) -> tuple[float, float]:
        """The trusted load at which this other figure is furthest off, and its ratio there. That is
        1 if the two are close, or if the replay's is zero."""
        replay, model = (
            each[self._trusted, column] for each in (self.replays.figures, self._model)
        )
        misses = self._misses[self._trusted, column] * (replay > 0)
        at = int(misses.argmax())
        ratio = float(model[at] / replay[at]) if misses[at] > math.log(FACTOR) else 1.0
        return float(self.replays.sweep.loads[self._trusted][at]), ratio
