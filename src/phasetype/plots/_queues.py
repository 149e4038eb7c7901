"""Plots of a queue."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from phasetype._checks import probability, real_list
from phasetype.bayes import Posterior
from phasetype.planning import ArrivalFit
from phasetype.plots._arrivals import model_against_replay
from phasetype.plots._canvas import (
    BLUE,
    GREY,
    Axes,
    canvas,
    finish,
    line_style,
    use_log,
    whole_ticks,
)
from phasetype.queues import Queue

_MAX_BARS = 80
_LOADS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.93, 0.96, 0.98)


def queue_length(queue: Queue | Posterior, *, ax: Axes | None = None) -> Axes:
    """Draw the probability of each number of customers in the system.

    The number counts those in service too, at a random time. The plot runs to its 99% quantile. If
    that is over 80, a line on a logarithmic axis replaces the bars.

    Parameters
    ----------
    queue : Queue or Posterior
        Of a posterior, the plot shows the predictive probabilities with their 95% credible
        intervals.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Raises
    ------
    ValueError
        If `queue` is neither, or is a posterior without arrivals or without a stable draw.

    Examples
    --------
    >>> import phasetype as ph
    >>> ax = ph.plots.queue_length(ph.Queue(0.5, ph.exponential(1)))
    >>> [round(float(bar.get_height()), 6) for bar in ax.patches[:3]]
    [0.5, 0.25, 0.125]
    """
    if not isinstance(queue, Queue | Posterior):
        raise ValueError(f"this plot takes a Queue or a Posterior, not {queue!r:.60}.")
    number: Any = (queue.queue if isinstance(queue, Posterior) else queue).number_in_system
    ax, last = canvas(ax), max(float(number.ppf(0.99)), 4)
    counts = np.unique(np.linspace(0, last, _MAX_BARS + 1).round())
    label = "predictive" if isinstance(queue, Posterior) else None
    if last <= _MAX_BARS:
        ax.bar(counts, number.pmf(counts), color=BLUE, alpha=0.8, label=label)
    else:
        counts = np.unique(np.r_[counts, np.geomspace(1, last, _MAX_BARS).round()])
        ax.plot(counts, number.pmf(counts), color=BLUE, label=label)
        use_log(ax, "y")
    if isinstance(queue, Posterior):
        band = number.band(counts)
        ax.vlines(counts, band.low, band.high, color=GREY, linewidth=1.2, label="95% interval")
    if last > _MAX_BARS:
        ax.set_ylim(bottom=max(ax.get_ylim()[0], 1e-4 / last))
    whole_ticks(ax)
    return finish(ax, "customers in the system", "probability", "upper right")


def wait_against_load(
    queue: Queue | ArrivalFit,
    loads: Sequence[float] | None = None,
    quantiles: Sequence[float] = (0.99, 0.9),
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the mean wait and its quantiles, if arrivals came faster or slower.

    Each point solves ``queue.at_load(load)``, and a vertical line marks the queue's own load. If
    the queue's method is "auto", a good approximation replaces an exact solver that would be slow.

    Parameters
    ----------
    queue : Queue or ArrivalFit
        Of an `ArrivalFit`, the plot shows its table: the model as lines, replays of the log as
        dots, and the loads at which the two agree.
    loads : sequence of float, optional
        The loads to solve. By default they run from 0.1 to 0.98, or to 1.2 if the queue has a
        capacity or patience.
    quantiles : sequence of float, default (0.99, 0.9)
        The levels of the wait's quantiles.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Raises
    ------
    ValueError
        If the queue is unstable at one of the loads, or an `ArrivalFit` is given with `loads` or
        `quantiles`.

    Examples
    --------
    >>> import phasetype as ph
    >>> ax = ph.plots.wait_against_load(ph.Queue(0.5, ph.exponential(1)), [0.5, 0.8, 0.9])
    >>> ax.lines[2].get_ydata().round(6).tolist()  # the mean, load / (1 - load)
    [1.0, 4.0, 9.0]
    """
    if isinstance(queue, ArrivalFit):
        if loads is not None or tuple(quantiles) != (0.99, 0.9):
            raise ValueError(
                "a fit has its own loads and quantiles. For others, pass a Queue of it."
            )
        return model_against_replay(queue, ax)
    if not isinstance(queue, Queue):
        raise ValueError(f"this plot takes a Queue or an ArrivalFit, not {queue!r:.60}.")
    if loads is None:
        loads = [*_LOADS, queue.load] + [1.05, 1.2] * (not queue._setting.is_unbounded)
    points = np.unique(real_list(loads, "loads"))
    levels = [probability(q, "a quantile") for q in real_list(quantiles, "quantiles")]
    others = [queue.at_load(load) for load in points]
    if queue._asked == "auto":
        others = [other._quickly() or other for other in others]
    waits = [other.waiting_time for other in others]
    rows = np.array([[*wait.ppf(levels), wait.mean()] for wait in waits])
    rows[rows < 1e-12 * rows.max()] = np.nan  # no wait has no place on a log axis
    ax = canvas(ax)
    labels = [*(f"{100 * q:g}% wait less" for q in levels), "mean"]
    for index, (label, column) in enumerate(zip(labels, rows.T, strict=True)):
        ax.plot(points, column, label=label, **line_style(index))
    ax.axvline(queue.load, color=GREY, linewidth=1, label=f"this queue, at {queue.load:.3g}")
    if (longest := np.nanmax(rows)) > 0:
        use_log(ax, "y")
        ax.set_ylim(max(ax.get_ylim()[0], longest / 1e5), 2 * longest)
    ax.set_xlim(left=0)
    return finish(ax, "load", "waiting time", "upper left")


def draw_tails(ax: Axes, times: Mapping[str, Any], floor: float, at_least: float = 0.0) -> Axes:
    """Of anything that has `sf` and `isf`, down to the share `floor`."""
    ends = [float(each.isf(floor)) for each in times.values()]
    grid = np.linspace(0, 1.1 * max(*ends, at_least) or 1, 400)
    for index, (name, each) in enumerate(times.items()):
        ax.plot(grid, np.maximum(each.sf(grid), floor / 100), label=name, **line_style(index))
    use_log(ax, "y")
    ax.set(xlim=(0, grid[-1]), ylim=(floor, 1.3))
    return ax


def tails_of_times(times: Mapping[str, Any], *, ax: Axes | None = None) -> Axes:
    return finish(draw_tails(canvas(ax), times, 1e-4), "time", "probability of more", "upper right")
