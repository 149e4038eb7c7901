"""Why a model misses a replay. Each test keeps one trait of the log, and shuffles the rest."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from phasetype.planning._arrival_rate import pace_of
from phasetype.planning._customer_log import Log
from phasetype.planning._replay import Replay
from phasetype.planning._surrogates import capped, largest_services, shuffled, shuffled_at_pace
from phasetype.traces._chunk import BLOCK

#: Two waits differ if one is over so many times the other.
FACTOR = 1.25
#: A trait is named if it alone gives so much of the difference.
_PART = 0.3
#: So many services are huge if they hold this share of the work, at so many times the mean.
_FEW, _HUGE_SHARE, _HUGE_RATIO = 5, 0.05, 20
#: Either of these is beyond what an ordinary heavy tail gives.
_EXTREME_SHARE, _EXTREME_RATIO = 0.15, 500
#: What a shuffle keeps of the patience, and the cause that it then shows.
_OF_PATIENCE: tuple[tuple[dict[str, Any], str], ...] = (
    (
        {"together": ["service", "patience"]},
        "dependence between a customer's patience and service. A shuffle that keeps the two "
        "together",
    ),
    (
        {"kept": ["patience"]},
        "patience that changes over time. A shuffle that keeps the patience in its order",
    ),
)


def share_at_most(value: float | None) -> str:
    """Rounded up, so that a miss never reads as the target."""
    return "-" if value is None else f"{math.ceil(1e4 * value - 1e-9) / 100:.2f}%"


class Figure(NamedTuple):
    """The mean wait of a log's replay, or with a `level` that quantile."""

    log: Log
    servers: int
    level: float | None
    capacity: int | None = None
    #: Whether it is the share who give up, and no wait.
    of_leaving: bool = False

    @property
    def name(self) -> str:
        if self.of_leaving:
            return "share who give up"
        return "mean wait" if self.level is None else f"{100 * self.level:.10g}% wait"

    def of(self, log: Log) -> float:
        replay = Replay(log, self.servers, self.capacity)
        return (
            replay.overview(0).abandon_probability if self.of_leaving else replay.figure(self.level)
        )

    def show(self, value: float) -> str:
        return share_at_most(value) if self.of_leaving else self.log.clock.duration(value)

    def scale(self, wait: Any) -> Any:
        """A logarithm that takes waits far below the time between two departures to be alike."""
        if self.of_leaving:  # or shares that differ by a few customers
            return np.log(wait + 5 / self.log.size)
        return np.log(wait + (self.log.work / self.log.size / self.servers / 4 or 1e-300))

    def differ(self, one: float, other: float) -> bool:
        return bool(abs(self.scale(one) - self.scale(other)) > math.log(FACTOR))

    def share(self, wait: float, start: float, end: float) -> float:
        """How much of the way from one wait to another this one has gone."""
        whole = self.scale(end) - self.scale(start)
        return float((self.scale(wait) - self.scale(start)) / whole) if whole else 0.0

    def typical(self, surrogate: Callable[..., Log]) -> float:
        """The median over a few seeds."""
        seeds = range(7 if self.log.size < BLOCK / 4 else 3)
        return float(np.median([self.of(surrogate(seed=seed)) for seed in seeds]))


def cause_of(figure: Figure, replay: float, usual: float, order_matters: bool, advice: str) -> str:
    """`usual` is the figure with all columns shuffled."""
    show = figure.show
    if order_matters:
        return f"Trust the replay. {cause_in_order(figure, replay, usual, advice)}"
    if huge := _huge_services(figure.log):
        return (
            f"The likely cause is a few huge services: the longest {_FEW} hold {huge.share:.0%} of "
            "the work. If they are cut to the length of the next longest, the replay gives "
            f"{show(figure.of(capped(figure.log, huge.next_longest)))}. Both the replay and the "
            "model depend on them, so check that they are real."
        )
    return (
        f"Trust the replay. Shuffled into a random order, the log gives {show(usual)}, so the "
        "order of the customers does not explain the difference. The fitted distributions may "
        "miss something, such as a few times that occur very often."
    )


def cause_in_order(figure: Figure, replay: float, usual: float, advice: str) -> str:
    """Why the replay differs from that of the shuffled log."""
    found = (
        f"The order of the customers matters: when shuffled, the log gives {figure.show(usual)}."
    )
    if min(usual, replay) == 0 and (figure.level is not None or figure.of_leaving):
        figure = figure._replace(level=None, of_leaving=False)
        replay = figure.of(figure.log)
        usual = figure.typical(partial(shuffled, figure.log))
        found += (
            " A figure of 0 is too blunt to show why, so the rest compares the mean wait, which is "
            f"{figure.show(replay)} in the replay and {figure.show(usual)} when shuffled."
        )
    return f"{found} {_of_order(figure, replay, usual, advice)}{about_huge_services(figure.log)}"


def _evidence(figure: Figure, replay: float, usual: float, wait: float) -> str:
    """Ends a sentence on a shuffle that keeps one trait, and so gives `wait`."""
    share = figure.share(wait, usual, replay)
    extent = "explains most of" if share > 0.5 else "explains part of"
    if share >= 1:
        extent = "is enough to explain"
    return f"gives {figure.show(wait)}, so this cause alone {extent} the difference."


def _of_order(figure: Figure, replay: float, usual: float, advice: str) -> str:
    """Each trait is kept alone, since two can offset each other in the log."""
    log, evidence = figure.log, partial(_evidence, figure, replay, usual)
    kept = {
        name: figure.typical(partial(shuffled, log, kept=[name]))
        for name in ("gaps", "service")
        if name not in log.drawn
    }
    shares = {name: figure.share(wait, usual, replay) for name, wait in kept.items()}
    ranked = sorted(shares, key=shares.__getitem__, reverse=True)
    if len(ranked) == 2 and shares[ranked[0]] < _PART:
        paired = figure.typical(partial(shuffled, log, together=["gaps", "service"]))
        if figure.share(paired, usual, replay) >= _PART:
            return (
                "The likely cause is dependence between a customer's service and the gap before "
                f"it. A shuffle that keeps the two together {evidence(paired)}"
            )
    if log.patience is not None and shares[ranked[0]] < _PART:
        for trait, cause in _OF_PATIENCE:
            wait = figure.typical(partial(shuffled, log, **trait))
            if figure.share(wait, usual, replay) >= _PART:
                return f"The likely cause is {cause} {evidence(wait)}"
    if shares[ranked[0]] < _PART / 2:
        if log.patience is not None:
            return "The cause lies in how arrivals, services and patience go together."
        return "The cause lies in how arrivals and services go together, not in either alone."
    named = ranked[:1] + [name for name in ranked[1:] if shares[name] > _PART]
    causes = [
        _of_arrivals(figure, kept[name], usual, advice, evidence)
        if name == "gaps"
        else "dependence between services, as "
        + ("long ones come in runs" if replay > usual else "their order evens out the work")
        + f". A shuffle that keeps the services in their order {evidence(kept[name])}"
        for name in named
    ]
    text = " ".join(
        map(str.__add__, ["The likely cause is ", "Another cause is "], causes, strict=False)
    )
    if len(named) == 2 and min(shares.values()) > 1:
        example = ", as when long services come at times with few arrivals" * (replay > usual)
        text += (
            f" With both causes the replay gives {figure.show(replay)}, a smaller change than "
            f"either makes alone. So in this log one weakens the other{example}."
        )
    return text


def _of_arrivals(
    figure: Figure, kept: float, usual: float, advice: str, evidence: Callable[[float], str]
) -> str:
    log = figure.log
    test = f"A shuffle that keeps the times of arrival {evidence(kept)}"
    if kept < usual:
        return f"arrivals that are more regular than chance. {test}"
    pace = pace_of(log)
    paced = figure.typical(
        lambda seed: shuffled(shuffled_at_pace(log, pace, seed), seed=seed, kept=["gaps"])
    )
    if figure.share(paced, usual, kept) < 0.5:
        return f"bursts of arrivals. {test}"
    change, rate = (
        ("a daily cycle", "rate by time of day")
        if pace.is_daily
        else ("a drift", "slow changes of that rate")
    )
    return (
        f"{change} in the arrival rate, which peaks at {pace.peak:.2g} times its mean. A shuffle "
        f"that keeps the {rate} {evidence(paced)}{f' {advice}' * pace.is_daily}".rstrip()
    )


class _Huge(NamedTuple):
    share: float
    next_longest: float
    is_extreme: bool


def _huge_services(log: Log) -> _Huge | None:
    if "service" in log.drawn or log.size <= _FEW or log.work == 0:
        return None
    next_longest, *few = largest_services(log, _FEW + 1).tolist()
    share = sum(few) / log.work
    ratio = few[-1] * log.size / log.work
    is_extreme = share >= _EXTREME_SHARE or ratio >= _EXTREME_RATIO
    is_huge = share >= _HUGE_SHARE and ratio >= _HUGE_RATIO
    return _Huge(share, next_longest, is_extreme) if is_huge else None


def about_huge_services(log: Log) -> str:
    """A sentence to append, if there are any."""
    if (huge := _huge_services(log)) is None:
        return ""
    return (
        f" The {_FEW} longest services hold {huge.share:.0%} of the work: check that they are real."
    )


def rests_on_huge_services(figure: Figure, replay: float, model: float) -> bool:
    """Whether they are so extreme that the noise they make is itself what the user must hear of."""
    huge = _huge_services(figure.log)
    if huge is None or not (huge.is_extreme and figure.differ(replay, model)):
        return False
    without = figure.of(capped(figure.log, huge.next_longest))
    return figure.differ(without, max(replay, model))
