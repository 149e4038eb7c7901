"""How far the wait may be off where phase-type models stand in for distributions from SciPy."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from phasetype.queues import _solvers
from phasetype.queues._durations import Duration
from phasetype.queues._setting import Setting


def stand_in_error(
    setting: Setting, stand_ins: Mapping[str, Duration], wait: Any, is_simulated: bool
) -> float:
    """Twice what rougher stand-ins change of the wait, and what they miss of a second moment.

    `stand_ins` are named as the setting's fields are. A simulated queue is not solved again.
    """
    if wait.mean() == 0:
        return 0.0
    rougher: dict[str, Any] = {name: time.rougher for name, time in stand_ins.items()}
    error = 1e-3 + sum(time.miss for time in stand_ins.values())
    other = None if is_simulated else _solvers.quickest(replace(setting, **rougher))
    if other is not None:
        levels = [0.05 * float(wait.sf(0)), 0.01 * float(wait.sf(0))]
        ours, theirs = (
            [each.mean(), each.sf(0), *each.isf(levels)] for each in (wait, other.waiting_time())
        )
        error += 2 * max(abs(y / x - 1) for x, y in zip(ours, theirs, strict=True))
    return float(error)
