"""Plots of a log and of its plan."""

import numpy as np

from phasetype.planning import Plan, Workload
from phasetype.planning._arrival_rate import over_time
from phasetype.planning._customer_log import SECONDS
from phasetype.planning._replay import Replay
from phasetype.plots._canvas import BLUE, GREY, ORANGE, Axes, canvas, finish
from phasetype.plots._queues import draw_tails


def arrival_rate(log: Workload | Plan, *, ax: Axes | None = None) -> Axes:
    """Draw the rate of arrivals over the span of a log.

    A horizontal line marks the mean rate. Queues form where the rate stays above it. If the log's
    unit of time is known, the axes are in minutes, hours or whichever unit suits the log.

    Parameters
    ----------
    log : Workload or Plan
        The log, or a plan that was made from it.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Raises
    ------
    ValueError
        If `log` is neither, or all its customers arrive at one instant.

    Examples
    --------
    >>> import phasetype as ph
    >>> w = ph.Workload(*ph.exponential(1).rvs((2, 5000), 0))
    >>> ph.plots.arrival_rate(w).get_ylabel()
    'arrivals per unit of time'
    """
    if not isinstance(log, Workload | Plan):
        raise ValueError(f"this plot takes a Workload or a Plan, not {log!r:.60}.")
    own, clock = log._log, log._log.clock
    if own.span == 0:
        raise ValueError("all customers arrive at one instant, so they have no rate.")
    days = own.span / clock.day
    edges, rates = over_time(own, 120 if days < 2 else 600)
    x_label, x_unit, y_label, y_unit = "time", 1.0, "arrivals per unit of time", 1.0
    if clock.unit:
        second = clock.day / 86400
        name, size = next((p for p in SECONDS if own.span >= 3 * p[1] * second), SECONDS[-1])
        x_label, x_unit = f"{name}s since the first arrival", size * second
        often = (pair for pair in SECONDS[::-1] if own.size * pair[1] * second >= 3 * own.span)
        name, size = next(often, SECONDS[0])
        y_label, y_unit = f"arrivals per {name}", size * second
    ax = canvas(ax)
    ax.stairs(rates * y_unit, (edges - edges[0]) / x_unit, fill=True, color=BLUE, alpha=0.7)
    ax.axhline(own.size / own.span * y_unit, color=ORANGE, label="the mean rate")
    ax.set(xlim=(0, own.span / x_unit), ylim=(0, 1.2 * rates.max() * y_unit))
    return finish(ax, x_label, y_label, "upper right")


def wait_tails(plan: Plan, *, ax: Axes | None = None) -> Axes:
    """Draw the share of customers who wait longer than each time, under a plan.

    One curve is the replay of the log with the plan's number of servers. The other is the fitted
    model's, if its queue is stable. A dot marks the target, and a curve that passes below the dot
    meets it.

    Parameters
    ----------
    plan : Plan
        The result of `plan`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Raises
    ------
    ValueError
        If `plan` is not a plan.

    Examples
    --------
    >>> import phasetype as ph
    >>> w = ph.Workload(*ph.exponential(1).rvs((2, 2000), 0))
    >>> ph.plots.wait_tails(ph.plan(w, target=2)).get_legend_handles_labels()[1]
    ['replay', 'model', 'the target']
    """
    log, late = _checked(plan)._log, 1 - plan.quantile
    waits = {"replay": Replay(log, plan.servers).summary()}
    waits |= {"model": plan._model_wait} if plan._model_wait else {}
    floor = min(max(1 / log.size, late / 1000), late / 10)
    ax = draw_tails(canvas(ax), waits, floor, plan.target)
    ax.plot(plan.target, late, "o", color="black", clip_on=False, label="the target")
    unit = f", in {log.clock.unit}" * bool(log.clock.unit)
    return finish(ax, f"wait{unit}", "share who wait longer", "upper right")


def schedule(plan: Plan, *, ax: Axes | None = None) -> Axes:
    """Draw the servers of each interval of the day, over the work that arrives in it.

    The work is the number of servers that it would keep busy. A dashed line marks the number that
    meets the target without a schedule.

    Parameters
    ----------
    plan : Plan
        The result of `plan`, made with `every`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Raises
    ------
    ValueError
        If `plan` is not a plan, or has no schedule.

    Examples
    --------
    >>> import phasetype as ph
    >>> w = ph.Workload(*ph.exponential(0.02).rvs((2, 5000), 0))
    >>> ph.plots.schedule(ph.plan(w, target=20, every="4h")).get_xlabel()
    'hour of the day'
    """
    if (rows := _checked(plan).schedule) is None:
        raise ValueError(
            'this plan has no schedule. Make it with an interval, such as `every="30min"`.'
        )
    ax, edges = canvas(ax), np.linspace(0, 24, len(rows) + 1)
    servers, work = [row["servers"] for row in rows], [row["erlangs"] or 0 for row in rows]
    ax.stairs(work, edges, fill=True, color=BLUE, alpha=0.35, label="work that arrives")
    ax.stairs(servers, edges, color=BLUE, linewidth=1.8, label="schedule")
    ax.axhline(plan.servers, color=GREY, linestyle="--", linewidth=1, label="without a schedule")
    ax.set(xlim=(0, 24), xticks=range(0, 25, 3), ylim=(0, 1.35 * max(*servers, plan.servers)))
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return finish(ax, "hour of the day", "servers", "upper left")


def _checked(plan: object) -> Plan:
    if not isinstance(plan, Plan):
        raise ValueError(f"this plot takes a Plan, not {plan!r:.60}.")
    return plan
