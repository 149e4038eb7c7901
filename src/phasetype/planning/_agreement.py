"""Whether a model agrees with the replay of its log.

If gaps and services are independent, the log is as likely as any shuffle of it. So the spread among
the replays of shuffled logs is the replay's own noise, whatever the two distributions are.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phasetype._text import amount
from phasetype.planning._causes import FACTOR, Figure, cause_of, rests_on_huge_services
from phasetype.planning._models import Prediction
from phasetype.planning._replay import Overview
from phasetype.planning._surrogates import equal_instants, shuffled, spread_within
from phasetype.queues._confidence import student_quantile

#: A difference is beyond noise if chance gives it this seldom. A plan looks at several rows.
_CHANCE = 0.003
#: So many shuffles, or for a long log fewer, with about so many customers in all.
_SHUFFLES, _SHUFFLED_CUSTOMERS = (6, 24), 4_000_000
#: A quantile needs so many customers beyond it.
FEWEST_BEYOND = 10
#: A log shows a queue's equilibrium if it lasts so many times as long as the queue remembers.
_RELAXATIONS = 20


class Case(NamedTuple):
    figure: Figure
    replay: float
    model: Prediction

    @property
    def differs(self) -> bool:
        return max(self.replay, self.model.value) > FACTOR * min(self.replay, self.model.value)

    @property
    def is_long(self) -> bool:
        """Whether the log lasts long enough to show the equilibrium that the model describes."""
        return self.figure.log.size > _RELAXATIONS * self.model.relaxation

    def __str__(self) -> str:
        show = self.figure.log.clock.duration
        return (
            f"With {amount(self.figure.servers, 'server')}, the {self.figure.name} is "
            f"{show(self.replay)} in the replay, but {show(self.model.value)} in the model"
        )


class Verdict(NamedTuple):
    warnings: list[str]
    notes: list[str]


def compared(cases: Sequence[Case], advice: str = "") -> Verdict:
    """The cases are of one log, the one that matters most first. `advice` is for a daily cycle."""
    differing = [case for case in cases if case.differs and case.model.is_settled]
    if not differing:
        return Verdict([], [])
    log = cases[0].figure.log
    count = min(max(_SHUFFLED_CUSTOMERS // log.size, _SHUFFLES[0]), _SHUFFLES[1])
    others = (shuffled(log, "gaps", "service", seed=seed) for seed in range(count))
    chance = np.array([[case.figure.of(other) for case in differing] for other in others]).T
    bound = student_quantile(count - 1, 1 - _CHANCE)
    real = []
    for case, values in zip(differing, chance, strict=True):
        scale, model = case.figure.scale, case.model
        noise = math.hypot(float(scale(values).std(ddof=1)), 0.02)
        usual, own = float(np.median(values)), scale(case.replay)
        order_matters = abs(own - scale(usual)) > bound * noise
        beyond = max(own - scale(model.high), scale(model.low) - own) > bound * noise
        if (beyond and (order_matters or case.is_long)) or (
            case is cases[0] and rests_on_huge_services(case.figure, case.replay)
        ):
            real.append((case, usual, order_matters))
    if not real:
        why = "In a log of this length, chance alone can make such a difference."
        if not cases[0].is_long:
            why = (
                "The log is short for so busy a queue, which does not settle within it. If the "
                "traffic goes on like this, the model's figure is the safer one."
            )
        return Verdict([], [f"{cases[0]}. {why}"] * (cases[0] is differing[0]))
    (case, usual, order_matters), *rest = real
    counts = sorted({each.figure.servers for each, _, _ in rest} - {case.figure.servers})
    also = f" They also differ with {_listed(counts)}." if counts else ""
    cause = cause_of(case.figure, case.replay, usual, order_matters, advice)
    return Verdict([f"{case}.{also} {cause}"], [])


def _listed(counts: list[int]) -> str:
    first = ", ".join(f"{count:,}" for count in counts[:-1])
    return f"{first} and " * bool(first) + amount(counts[-1], "server")


def has_enough_beyond(size: int, level: float) -> bool:
    return size * (1 - level) > FEWEST_BEYOND * (1 - 1e-6)


def too_short(figure: Figure) -> list[str]:
    size, level = figure.log.size, figure.level
    if level is None or has_enough_beyond(size, level):
        return []
    return [
        f"The log is too short for the {figure.name}: of its {amount(size, 'customer')}, fewer "
        f"than {FEWEST_BEYOND} lie beyond that quantile. Use a log of "
        f"{math.ceil(FEWEST_BEYOND / (1 - level) - 1e-3):,} or more, or a lower quantile."
    ]


def never_settles(figure: Figure, overview: Overview) -> list[str]:
    log, servers = figure.log, amount(figure.servers, "server")
    if figure.capacity or log.patience is not None:
        return []
    if log.erlangs == math.inf:
        return ["All customers arrive at one instant, so the log has no rate and no model."]
    if (load := log.erlangs / figure.servers) >= 1:
        return [
            f"With {servers} the load is {load:.4g}, so the queue never settles: its waits stay "
            "within bounds only because the log ends. Traffic like this needs at least "
            f"{amount(math.floor(log.erlangs) + 1, 'server')} in the long run."
        ]
    is_last = overview.last_jam > log.size / 3
    jam = overview.last_jam if is_last else overview.longest_jam
    if jam < FEWEST_BEYOND or not (is_last or jam > log.size / 2):
        return []
    return [
        f"With {servers} the queue never settles: {'the last ' * is_last}{jam:,} of the log's "
        f"{amount(log.size, 'customer')} all wait, one after another. The figures rest on that one "
        "jam, and a longer log may give much longer waits."
    ]


def coarse_clock(figure: Figure, replay: float) -> list[str]:
    log = figure.log
    ties, tick = equal_instants(log)
    if ties < log.size / 100 or tick == math.inf:
        return []
    spread, show = figure.of(spread_within(log, tick)), log.clock.duration
    if not figure.differ(spread, replay):
        return []
    return [
        f"{amount(ties, 'customer')} arrive at the same instant as the one before, and the replay "
        f"takes them to come together. If that is only the clock's tick of {show(tick)}, then with "
        f"{amount(figure.servers, 'server')} the {figure.name} is about {show(spread)}, not "
        f"{show(replay)}. Log the arrivals with a finer clock."
    ]
