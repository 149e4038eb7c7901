"""Whether a model agrees with the replay of its log.

If gaps, services and patience are independent, the log is as likely as any shuffle of it. So the
spread among the replays of shuffled logs is the replay's own noise, whatever the distributions are.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from phasetype._checks import Floats
from phasetype._text import amount
from phasetype.planning._customer_log import Log
from phasetype.planning._mismatch_causes import (
    FACTOR,
    Figure,
    about_huge_services,
    cause_in_order,
    cause_of,
    rests_on_huge_services,
)
from phasetype.planning._queue_models import Prediction
from phasetype.planning._replay import Overview
from phasetype.planning._surrogates import equal_instants, shuffled, spread_within
from phasetype.queues._batch_means import student_quantile
from phasetype.queues._schedule import Schedule, time_on_duty

#: A difference is beyond noise if chance gives it this seldom. A plan looks at several rows.
_CHANCE = 0.003
#: The noise is at least this; and more where the shuffles stick at zero, which hides their spread.
_LEAST_NOISE, _NOISE_AT_ZERO = 0.02, 0.08
#: A difference is clear at so many times what chance gives.
_CLEAR = 4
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
        show = self.figure.show
        return (
            f"With {amount(self.figure.servers, 'server')}, the {self.figure.name} is "
            f"{show(self.replay)} in the replay, but {show(self.model.value)} in the model"
        )


class Verdict(NamedTuple):
    warnings: list[str]
    notes: list[str]


def compared(cases: Sequence[Case], advice: str = "", explains: bool = True) -> Verdict:
    """The cases are of one log, the one that matters most first. `advice` is for a daily cycle.

    If it `explains`, a note names the dependence that a model with bursts agrees on.
    """
    # A simulation that is too short gives waits that are too low, which explains no excess.
    differing = [
        case
        for case in cases
        if case.differs and (case.model.is_settled or case.model.value > case.replay)
    ]
    if cases and cases[0].model.has_bursts and "gaps" not in cases[0].figure.log.drawn:
        return _with_bursts(cases, differing, advice, explains)
    if not differing:
        return Verdict([], [])
    log = cases[0].figure.log
    count = min(max(_SHUFFLED_CUSTOMERS // log.size, _SHUFFLES[0]), _SHUFFLES[1])
    others = (shuffled(log, seed=seed) for seed in range(count))
    chance = np.array([[case.figure.of(other) for case in differing] for other in others]).T
    tests = [_tested(case, values) for case, values in zip(differing, chance, strict=True)]
    real = [
        test
        for test in tests
        if (test.excess > 1 and (test.order_matters or test.case.is_long))
        or rests_on_huge_services(test.case.figure, test.case.replay, test.case.model.value)
    ]
    if not real:
        return Verdict([], [_by_chance(cases[0])] * (cases[0] is differing[0]))
    # Where the difference is slight, the tests of its cause are mostly noise.
    case, usual, _, order_matters = max(real, key=lambda test: min(test.excess, _CLEAR))
    cause = cause_of(case.figure, case.replay, usual, order_matters, advice)
    return Verdict([f"{_differences(case, [test.case for test in real])} {cause}"], [])


def _differences(case: Case, real: Sequence[Case]) -> str:
    counts = sorted({each.figure.servers for each in real} - {case.figure.servers})
    return f"{case}." + (f" They also differ with {listed_servers(counts)}." if counts else "")


def _with_bursts(
    cases: Sequence[Case], differing: list[Case], advice: str, explains: bool
) -> Verdict:
    """Such a model stands for the log in its own order, so only what was drawn is noise."""
    first = next((case for case in cases if case.replay), cases[0])
    log = first.figure.log
    measured = [name for name in ("gaps", "service", "patience") if name not in log.drawn]

    def is_real(case: Case) -> bool:
        figure, model = case.figure, case.model
        replays = [case.replay]
        replays += [figure.typical(partial(shuffled, log, kept=measured))] if log.drawn else []
        return all(figure.differ(x, min(max(x, model.low), model.high)) for x in replays)

    real = list(filter(is_real, differing))
    if not (real or explains):
        return Verdict([], [])
    case = next((case for case in real if case.replay), real[0]) if real else first
    usual = case.figure.typical(partial(shuffled, log))
    cause = about_huge_services(log).lstrip()
    if case.figure.differ(usual, case.replay) or (real and not case.replay):
        cause = cause_in_order(case.figure, case.replay, usual, advice)
    if real:
        verdict = "Trust the replay, since the model follows the log's arrivals only roughly."
        return Verdict([f"{_differences(case, real)} {verdict} {cause}".rstrip()], [])
    servers, value = amount(case.figure.servers, "server"), case.figure.show(case.replay)
    subject = f"With {servers}, the {case.figure.name} is {value} in the replay."
    if (asked := cases[0].figure).servers != case.figure.servers:
        subject = (
            f"With {amount(asked.servers, 'server')} the {asked.name} is 0, so a smaller number "
            f"shows better what makes customers wait. {subject}"
        )
    return Verdict([], [f"{subject} {cause}"] * bool(cause))


class _Test(NamedTuple):
    case: Case
    #: The median of the shuffled logs.
    usual: float
    #: The difference from the model, over the most that chance gives.
    excess: float
    #: Whether shuffling moves the replay towards the model, by more than chance does.
    order_matters: bool


def _tested(case: Case, shuffles: Floats) -> _Test:
    scale, model, usual = case.figure.scale, case.model, float(np.median(shuffles))
    noise = math.hypot(
        float(scale(shuffles).std(ddof=1)), _LEAST_NOISE if usual else _NOISE_AT_ZERO
    )
    bound, own = student_quantile(shuffles.size - 1, 1 - _CHANCE) * noise, scale(case.replay)
    excess = max(own - scale(model.high), scale(model.low) - own) / bound
    moved = (scale(usual) - own) * (1 if model.value > case.replay else -1)
    return _Test(case, usual, float(excess), bool(moved > bound))


def _by_chance(case: Case) -> str:
    why = "In a log of this length, chance alone can make such a difference."
    if not case.is_long and case.model.value > case.replay:
        why = (
            "The log is short for this queue, which does not settle within it. If the traffic goes "
            "on like this, the model's figure is the safer one."
        )
    return f"{case}. {why}{about_huge_services(case.figure.log)}"


def listed_servers(counts: list[int]) -> str:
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
            + about_huge_services(log)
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


def schedule_overloaded(log: Log, schedule: Schedule) -> list[str]:
    on_duty = time_on_duty(schedule, log.clock.start, max(log.span, log.clock.day))
    if log.patience is not None or log.work < on_duty:
        return []
    return [
        f"Under the schedule the load is {log.work / on_duty:.4g}, so the queue never settles: "
        "work piles up from day to day, and the target is met only because the log ends. Plan for "
        "a shorter wait."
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
        f"takes them to come together. If they only seem to because the clock ticks in steps of "
        f"{show(tick)}, then with "
        f"{amount(figure.servers, 'server')} the {figure.name} is about {show(spread)}, not "
        f"{show(replay)}. Log the arrivals with a finer clock."
    ]
