"""The table of solvers, and the choice among them.

To add an exact solver, derive it from `Solution` in a file of its own, and list it in `_EXACT`.
"""

import math
from contextlib import suppress
from dataclasses import replace

from phasetype._errors import LimitError
from phasetype.queues._bulk_arrivals import BulkArrivals
from phasetype.queues._erlang_a import ErlangA
from phasetype.queues._erlang_b import ErlangB, blocking_odds
from phasetype.queues._erlang_c import ErlangC
from phasetype.queues._m_g_1 import MG1
from phasetype.queues._m_g_c import is_infinite, tail_indices
from phasetype.queues._m_m_c_k import MMcK
from phasetype.queues._m_ph_1 import MPh1
from phasetype.queues._ph_m_1_and_bulk_service import PhM1
from phasetype.queues._ph_ph_c import MapPhCSolution, PhPhCSolution
from phasetype.queues._reduced_state import GOAL, ReducedState
from phasetype.queues._setting import MAX_LOAD, Setting
from phasetype.queues._simulation import SimulatedSolution, check_fills
from phasetype.queues._solution import Solution

#: Of those that cover a queue, an earlier one is quicker.
_EXACT: tuple[type[Solution], ...] = (
    MPh1,
    BulkArrivals,
    PhM1,
    ErlangB,
    ErlangC,
    MMcK,
    ErlangA,
    PhPhCSolution,
    MapPhCSolution,
)
#: An exact solver that takes longer is passed over where many queues are solved in a row.
_QUICK_SECONDS = 0.3
#: An approximation with a larger error is held against a simulation.
_TOLERATED = 0.03


def exact(setting: Setting) -> Solution:
    """Raises `LimitError`, with the cause, unless a solver covers the queue at its size."""
    if setting.true_service is not None:
        if setting.is_poisson and setting.places == 0:
            return ErlangB(setting)
        if setting.is_poisson and _never_waits(setting):
            return ErlangB(replace(setting, capacity=setting.servers))
        raise LimitError(
            "no exact solver takes a transformed service, unless the arrivals are Poisson and "
            "nobody waits."
        )
    refusal = None
    for solver in _EXACT:
        if solver.covers(setting):
            try:
                solver.seconds(setting)
                return solver(setting)
            except LimitError as error:
                refusal = refusal or error
    if setting.patience is None and setting.capacity and not setting.reaches_capacity(800):
        return exact(replace(setting, capacity=None))
    if refusal and setting.process and setting.capacity and setting.load < MAX_LOAD:
        # Bursts have no simple bound, so the queue without a capacity shows whether it is reached.
        unbounded = exact(replace(setting, capacity=None))
        if unbounded.number_in_system().logsf(setting.capacity - 1) < -800:
            return unbounded
    raise refusal or LimitError(f"no exact solver takes {_unusual(setting)}.")


def _never_waits(setting: Setting) -> bool:
    """M/G/inf, in effect: the chance that all servers are busy underflows, and yet no moment of
    the wait that is reported is infinite."""
    is_light = not is_infinite(2, tail_indices(setting)[0])
    return is_light and blocking_odds(setting.servers, setting.erlangs) == 0


def _unusual(setting: Setting) -> str:
    if setting.gaps.mass_at_zero > 0:
        return "a time between arrivals with mass at zero"
    if setting.batch:
        return "an `arrival_batch`, unless Poisson arrivals meet one server without limits"
    if setting.bulk > 1:
        return "a `service_batch` with an arrival process"
    if setting.is_poisson and setting.service.phases == 1:
        return "patience with a capacity, when the service has mass at zero"
    return "patience, unless the arrivals are Poisson and the service is exponential"


def approximation(setting: Setting, goal: float = GOAL) -> Solution:
    """Does the work, and raises `LimitError` if that gives no answer."""
    if setting.true_service is not None:
        raise LimitError("the approximation takes no transformed service.")
    if not ReducedState.covers(setting):
        raise LimitError(
            "the approximation takes no batches, no arrivals at the same instant, and no gaps that "
            "depend on each other."
        )
    ReducedState.seconds(setting)  # for its limit
    (solution := ReducedState(setting, goal)).error()
    return solution


def inexact(setting: Setting, budget: int) -> Solution:
    """The approximation, unless a simulation does better."""
    simulation = (MG1 if MG1.covers(setting) else SimulatedSolution)(setting, budget)
    with suppress(LimitError):
        solution = approximation(setting)
        if (error := solution.error()) <= _TOLERATED:
            return solution
        # A simulation needs many customers who wait, and many times the queue's memory.
        stretches = budget * min(float(solution.waiting_time().sf(0)), 1) / setting.relaxation()
        at_best = 0.2 / math.sqrt(max(stretches, 4))
        if error < at_best or error < simulation.error():
            return solution
    check_fills(setting, budget)
    return simulation


def quickest(setting: Setting, is_rough: bool = False) -> Solution | None:
    """An exact solver if that is quick, or else a good approximation, if there is one.

    One that `is_rough` stops as soon as it is good.
    """
    with suppress(LimitError):
        if (solution := exact(setting)).seconds(solution.setting) <= _QUICK_SECONDS:
            return solution
    with suppress(LimitError):
        solution = approximation(setting, _TOLERATED if is_rough else GOAL)
        if solution.error() <= _TOLERATED:
            return solution
    return None
