"""All that defines a queue."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from phasetype._checks import whole_number
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.distributions import DiscretePhaseType, PhaseType, TransformedPhaseType
from phasetype.queues._count_distributions import batch_sizes
from phasetype.queues._durations import Duration
from phasetype.queues._schedule import MAX_COUNT, Schedule, checked_capacity, mean_servers

#: Closer to 1, the rounding of the load is more than a thousandth of what is left.
MAX_LOAD = 1 - 1e-13


@dataclass(frozen=True)
class Setting:
    gaps: PhaseType
    service: PhaseType
    servers: int
    capacity: int | None = None
    patience: PhaseType | None = None
    #: The size of an arriving batch. Then `gaps` is the time between batches.
    batch: DiscretePhaseType | None = None
    #: The most customers that a server takes at once.
    bulk: int = 1
    #: In a simulation, it takes the place of `servers`.
    schedule: Schedule | None = None
    #: Only for gaps that depend on each other. Then `gaps` has their mean, and nothing else.
    process: MarkovianArrivalProcess | None = None
    #: Only for a transformed service. Then `service` has its mean, and serves to size a warm-up.
    true_service: TransformedPhaseType | None = None

    @cached_property
    def rate(self) -> float:
        return (self.batch.mean() if self.batch else 1) / self.gaps.mean()

    @cached_property
    def erlangs(self) -> float:
        """How many servers the arriving work would keep busy."""
        return self.rate * self.service.mean()

    @property
    def on_duty(self) -> float:
        return mean_servers(self.schedule) if self.schedule else self.servers

    @property
    def load(self) -> float:
        return self.erlangs / (self.on_duty * self.bulk)

    @property
    def places(self) -> int | None:
        """How many customers can wait."""
        return None if self.capacity is None else self.capacity - self.servers

    @property
    def is_one_by_one(self) -> bool:
        """Whether customers come one at a time, and are served so."""
        return self.gaps.mass_at_zero == 0 and self.batch is None and self.bulk == 1

    @property
    def is_renewal(self) -> bool:
        """Whether, beyond that, their gaps are independent."""
        return self.is_one_by_one and self.process is None

    @property
    def is_poisson(self) -> bool:
        return self.is_renewal and self.gaps.phases == 1

    @property
    def is_unbounded(self) -> bool:
        """Whether all customers join and stay."""
        return self.capacity is None and self.patience is None

    @property
    def spread(self) -> float:
        """At most, how many times more slowly the queue's tail falls than that of M/M/c."""
        lengths = (each._engine.horizon() / each.mean() for each in (self.gaps, self.service))
        return max(1, *lengths)

    def reaches_capacity(self, e_folds: float) -> bool:
        """Whether the chance of a full system may be above exp(-e_folds)."""
        if self.places is None:
            return False
        return not self.is_renewal or self.places * (1 - self.load) < e_folds * self.spread

    def check_stable(self) -> None:
        if self.is_unbounded and not self.load < MAX_LOAD:
            needed = math.floor(self.erlangs / self.bulk / MAX_LOAD) + 1
            also = "" if self.bulk > 1 else ", a capacity, or patience"
            raise ValueError(
                f"the load is {self.load:.6g}, so the queue grows without end: it must be below 1. "
                f"It takes {needed:,} servers{',' if also else ' or'} fewer arrivals{also}."
            )

    def relaxation(self) -> float:
        """About how many arrivals it takes the queue to forget its start.

        The number in the system moves like a Brownian motion with a drift d and a variance v for
        each arrival. Reflected at zero, that relaxes in 2 v / d^2 steps; within r places, in no
        more than r^2 / v. Before that, the longest services and gaps must have run their course.
        """
        load, size = self.load, self.batch.mean() if self.batch else 1
        bursts = self.gaps.scv() if self.process is None else self.process.dispersion(math.inf)
        variance = size * (bursts + (self.batch.scv() if self.batch else 0))
        variance += self.bulk * max(self.service.scv(), self.bulk > 1)
        room = math.inf if self.capacity is None else self.capacity - self.on_duty + 1
        if self.patience is not None:
            room = min(room, 1 + self.rate * _reach(self.patience))
        drift = max(abs(1 - load) / max(load, 1), variance / room, 1e-100)
        steps = 2 * variance * min(load, 1) / drift**2 + (load > 1) * min(room, 1e100) / drift
        period = self.schedule.every * len(self.schedule.servers) if self.schedule else 0.0
        slow = _reach(self.service) * (1 + min(1 / drift, room) / self.on_duty)
        return steps + self.rate * (slow + _reach(self.gaps) + period)


def checked_setting(
    times: Mapping[str, Duration],
    servers: object,
    capacity: object,
    arrival_batch: object,
    service_batch: object,
) -> Setting:
    """From the arguments of `Queue`. `times` are named as the setting's fields are."""
    gaps, service, patience = times["gaps"], times["service"], times.get("patience")
    count = whole_number(servers, "servers", 1, MAX_COUNT)
    batch = None if arrival_batch is None else batch_sizes(arrival_batch)
    bulk = (
        1 if service_batch is None else whole_number(service_batch, "service_batch", 1, MAX_COUNT)
    )
    setting = Setting(
        gaps.model,
        work := service.model,
        count,
        checked_capacity(capacity, count),
        None if patience is None else patience.model,
        batch if batch and batch.support()[1] > 1 else None,
        bulk,
        process=gaps.process if gaps.process and not gaps.process._is_renewal else None,
        true_service=service.true,
    )
    is_exponential = work.phases == 1 and not (work.mass_at_zero or service.true)
    if bulk > 1 and (setting.batch or count > 1 or not (is_exponential and setting.is_unbounded)):
        raise ValueError(
            "`service_batch` is offered for one exponential server, without a `capacity`, "
            "`patience` or an `arrival_batch`."
        )
    setting.check_stable()
    return setting


def _reach(model: PhaseType) -> float:
    """E[X^3] / (3 E[X^2]): the mean of the phase that carries the second moment."""
    if (mean := model.mean()) == 0:
        return 0.0
    unit = model / mean
    return mean * unit.moment(3) / (3 * unit.moment(2))
