"""A distribution's functions beside their estimates from the data.

`models` is a fit or a distribution, a list or a dict of them, or a comparison. `data` is by default
the trace of the first fit. `log` overrides the choice of a logarithmic time axis.
"""

import math
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype.distributions import DiscretePhaseType
from phasetype.plots._canvas import GREY, PALE, Axes, canvas, finish, use_log
from phasetype.plots._observed import Observed
from phasetype.plots._scene import Data, Models, Scene, Span

#: A bar of the estimated hazard needs about so many values.
_FEWEST_EVENTS = 5
_MOST_MARKS = 60


def density(
    models: Models, data: Data = None, *, ax: Axes | None = None, log: bool | None = None
) -> Axes:
    """The density over a histogram. On a log axis it is per decade, so areas stay probabilities."""
    scene, ax = Scene(models, data, log), canvas(ax)
    top = draw_histogram(ax, scene.observed, scene.span) if scene.observed else math.inf
    for model, times, style in scene.curves(scene.span.grid()):
        ax.plot(times, per_axis_unit(model.density(times), times, scene.span), **style)
    ax.set_ylim(0, 1.3 * min(ax.get_ylim()[1], 2 * top))  # with room for the legend
    set_time_axis(ax, scene.span)
    return finish(ax, scene.x_label, density_label(scene.span))


def cdf(
    models: Models, data: Data = None, *, ax: Axes | None = None, log: bool | None = None
) -> Axes:
    scene, ax = Scene(models, data, log), canvas(ax)
    if scene.observed:
        _draw_estimate(ax, scene.observed, scene.span, 1 - _survival(scene.observed))
    for model, times, style in scene.curves(scene.span.grid()):
        ax.plot(times, model.tails(times)[0], **style)
    ax.set_ylim(0, 1.02)
    set_time_axis(ax, scene.span)
    return finish(ax, scene.x_label, "probability of this or less", "lower right")


def tail(
    models: Models, data: Data = None, *, ax: Axes | None = None, log: bool | None = True
) -> Axes:
    """The survival function on log axes, out to the largest value."""
    scene, ax = Scene(models, data, log), canvas(ax)
    span, floor = scene.span, 1e-5
    if observed := scene.observed:
        survival = _survival(observed)
        floor = survival[survival > 0].min() / (8 if observed.estimate.end == math.inf else 2)
        span.high = observed.estimate.times[-1] * 1.4
        _draw_estimate(ax, observed, span, np.maximum(survival, floor / 2))
    else:
        ends = (model.dist.isf(floor) for model, _, _ in scene.curves(span.grid(2)))
        span.high = max(span.high, *ends)
    for model, times, style in scene.curves(span.grid()):
        ax.plot(times, np.maximum(model.tails(times)[1], 1e-300), **style)
    use_log(ax, "y")
    ax.set_ylim(floor, 1.3)
    set_time_axis(ax, span)
    return finish(ax, scene.x_label, "probability of more", "lower left")


def qq(
    models: Models, data: Data = None, *, ax: Axes | None = None, log: bool | None = None
) -> Axes:
    """The models' quantiles against the data's, evenly spaced in log-odds to show both tails."""
    scene = Scene(models, data, log)
    if scene.observed is None:
        raise ValueError(
            "a Q-Q plot needs a fit, or data with positive values, in windows that overlap."
        )
    ax, observed = canvas(ax), scene.observed
    odds = math.log(2 * observed.n) * np.linspace(-1, 1, int(min(observed.n, 120)) + 2)
    levels, seen = observed.known_quantiles(1 / (1 + np.exp(odds)))
    for model, _, style in scene.curves(scene.span.grid(2)):
        marks: dict[str, Any] = {
            "linestyle": "none",
            "marker": "o",
            "markersize": 2.2 * style["linewidth"],
            "alpha": 0.75,
        }
        ax.plot(seen, model.ppf(levels), **style | marks)
    ends = np.array([observed.times[0], observed.estimate.times[-1]])
    ax.plot(ends, ends, color=GREY, linewidth=1, zorder=1, label="a perfect fit")
    for axis in "xy" if scene.span.log else "":
        use_log(ax, axis)
    source = "the data" if observed.name == "data" else f"the {observed.name} estimate"
    return finish(ax, f"quantile of {source}", "quantile of the model", "upper left")


def hazard(
    models: Models, data: Data = None, *, ax: Axes | None = None, log: bool | None = None
) -> Axes:
    """The rate at which durations end, given that they have lasted so long."""
    scene, ax = Scene(models, data, log), canvas(ax)
    span, counts = scene.span, False
    for model, times, style in scene.curves(span.grid()):
        counts = isinstance(model.dist, DiscretePhaseType)
        ax.plot(times, model.hazard(times), **style)
    if scene.observed:
        _draw_hazard(ax, scene.observed, span, counts)
    if span.log:
        use_log(ax, "y")
        ax.set_ylim(bottom=max(ax.get_ylim()[0], 0.01 / span.high))
    else:
        ax.set_ylim(bottom=0)
    set_time_axis(ax, span)
    return finish(ax, scene.x_label, "hazard rate")


def draw_histogram(ax: Axes, observed: Observed, span: Span) -> float:
    """Returns the height of the tallest bar."""
    edges = observed.edges(span.low, span.high, span.log, 70)
    heights = observed.shares(edges) / np.diff(np.log10(edges) if span.log else edges)
    zeros = f" (and {observed.zero_share:.1%} at zero)" * (observed.zero_share > 0)
    ax.stairs(heights, edges, fill=True, color=PALE, label=observed.name + zeros)
    return float(heights.max()) or math.inf


def per_axis_unit(densities: Floats, times: Floats, span: Span) -> Floats:
    return densities * times * math.log(10) if span.log else densities


def density_label(span: Span) -> str:
    return "probability per decade" if span.log else "density"


def set_time_axis(ax: Axes, span: Span) -> None:
    if span.log:
        use_log(ax, "x")
    ax.set_xlim(span.low, span.high)


def _survival(observed: Observed) -> Floats:
    """Before the first positive time, and from each on."""
    estimate = observed.estimate
    return np.append(1 - observed.zero_share, estimate.survival[estimate.times > 0])


def _draw_estimate(ax: Axes, observed: Observed, span: Span, heights: Floats) -> None:
    estimate = observed.estimate
    times = estimate.times[estimate.times > 0]
    if not estimate.stepped and times.size <= _MOST_MARKS:
        # Between the ends of its intervals the estimate is not known, so no line joins them.
        marks: dict[str, Any] = {"markersize": 5, "alpha": 0.7, "label": observed.name}
        ax.plot(times, heights[1:], "o", color=GREY, **marks)
        return
    times = np.r_[min(span.low, times[0]), times, min(estimate.end, max(span.high, times[-1]))]
    drawstyle = "steps-post" if estimate.stepped else "default"
    heights = np.r_[heights, heights[-1]]
    ax.plot(
        times,
        heights,
        drawstyle=drawstyle,
        color=GREY,
        linewidth=2.5,
        alpha=0.55,
        label=observed.name,
    )


def _draw_hazard(ax: Axes, observed: Observed, span: Span, counts: bool) -> None:
    edges = observed.edges(span.low, span.high, span.log, 30)
    lasting = observed.lasting(edges)
    enough = (-np.diff(lasting) * observed.n >= _FEWEST_EVENTS) & (lasting[1:] > 0)
    rates = np.log(lasting[:-1][enough] / lasting[1:][enough]) / np.diff(edges)[enough]
    middles = np.sqrt(edges[:-1] * edges[1:]) if span.log else (edges[:-1] + edges[1:]) / 2
    rates = -np.expm1(-rates) if counts else rates
    ax.plot(middles[enough], rates, "o", color=GREY, markersize=4, alpha=0.7, label=observed.name)
