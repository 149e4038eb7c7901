"""A distribution's functions beside their estimates from the data."""

import math
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype._text import percent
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
    r"""Draw the density of each model over a histogram of the data.

    On a logarithmic time axis the height is :math:`x f(x) \ln 10`, the probability per decade, so
    that areas are still probabilities. A discrete model shows the probability of each count. Mass
    at zero has no density, so the legend gives its share. Truncated data are compared with the
    model given that its value lies in their window.

    Parameters
    ----------
    models : fit, distribution, Comparison, list or dict
        One fit or distribution, a list of them, a dict from labels to them, or the result of
        `compare`. With an empty list, the data are drawn alone.
    data : array_like, Trace, TraceFile or Summary, optional
        The durations, in any form that `fit` takes. By default, those of the first fit among
        `models`, if there is one.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new pyplot figure.
    log : bool, optional
        Whether the time axis is logarithmic. By default it is if the values span a wide range.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Raises
    ------
    ValueError
        If `models` holds something that is not a fit or a distribution, or if all mass is at zero.

    See Also
    --------
    tail : Shows the rare, long values that a density hides.

    Examples
    --------
    >>> import phasetype as ph
    >>> ax = ph.plots.density(ph.exponential(2))
    >>> print(round(ax.lines[0].get_ydata()[0], 6))  # the density at zero is the rate
    2.0
    """
    scene, ax = Scene(models, data, log), canvas(ax)
    top = draw_histogram(ax, scene.observed, scene.span) if scene.observed else math.inf
    for model, times, style in scene.curves(scene.span.grid()):
        if not scene.observed and not model.dist._DISCRETE:  # or the data's label says it
            style["label"] += _at_zero(float(model.dist.cdf(0)))
        ax.plot(times, per_axis_unit(model.density(times), times, scene.span), **style)
    ax.set_ylim(0, 1.3 * min(ax.get_ylim()[1], 2 * top))  # with room for the legend
    set_time_axis(ax, scene.span)
    return finish(ax, scene.x_label, density_label(scene.span))


def cdf(
    models: Models, data: Data = None, *, ax: Axes | None = None, log: bool | None = None
) -> Axes:
    r"""Draw the distribution function of each model beside that of the data.

    The curve is :math:`F(x) = P(X \le x)`. Censored data are shown by Kaplan and Meier's or
    Turnbull's estimate. When values are grouped, we know how many lie below each edge and nothing
    in between, so the data are drawn at the edges only.

    Parameters
    ----------
    models : fit, distribution, Comparison, list or dict
        One fit or distribution, a list of them, a dict from labels to them, or the result of
        `compare`. With an empty list, the data are drawn alone.
    data : array_like, Trace, TraceFile or Summary, optional
        The durations, in any form that `fit` takes. By default, those of the first fit among
        `models`, if there is one.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new pyplot figure.
    log : bool, optional
        Whether the time axis is logarithmic. By default it is if the values span a wide range.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Raises
    ------
    ValueError
        If `models` holds something that is not a fit or a distribution, or if all mass is at zero.

    Examples
    --------
    >>> import phasetype as ph
    >>> ax = ph.plots.cdf({"guess": ph.exponential(0.5)}, [0.5, 1, 2, 4])
    >>> ax.get_legend_handles_labels()[1]
    ['data', 'guess']
    """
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
    """Draw the probability that each model, and the data, exceed a time.

    The curve is the survival function :math:`P(X > x)`, on a logarithmic axis. It runs to the
    largest value of the data, or without data to a probability of 1e-5. On two logarithmic axes a
    power law is a straight line. With ``log=False``, an exponential tail is.

    Parameters
    ----------
    models : fit, distribution, Comparison, list or dict
        One fit or distribution, a list of them, a dict from labels to them, or the result of
        `compare`. With an empty list, the data are drawn alone.
    data : array_like, Trace, TraceFile or Summary, optional
        The durations, in any form that `fit` takes. By default, those of the first fit among
        `models`, if there is one.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new pyplot figure.
    log : bool or None, default True
        Whether the time axis is logarithmic too. With None, it is if the values span a wide range.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Raises
    ------
    ValueError
        If `models` holds something that is not a fit or a distribution, or if all mass is at zero.

    Examples
    --------
    >>> import phasetype as ph
    >>> ax = ph.plots.tail([ph.exponential(1), ph.erlang(4, 4)])
    >>> ax.get_xscale(), ax.get_yscale()
    ('log', 'log')
    """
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
    r"""Draw the quantiles of each model against those of the data.

    A model that fits lies on the diagonal. Above it the model's values are too long, and below it
    too short. The levels :math:`q` are evenly spaced in the log-odds :math:`\ln(q / (1 - q))`, so
    that both tails get as many points as the middle.

    Parameters
    ----------
    models : fit, distribution, Comparison, list or dict
        One fit or distribution, a list of them, a dict from labels to them, or the result of
        `compare`. With an empty list, the data are drawn alone.
    data : array_like, Trace, TraceFile or Summary, optional
        The durations, in any form that `fit` takes. By default, those of the first fit among
        `models`, if there is one.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new pyplot figure.
    log : bool, optional
        Whether both axes are logarithmic. By default they are if the values span a wide range.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Raises
    ------
    ValueError
        If there are no data with positive values, or `models` holds something that is not a fit or
        a distribution.

    Examples
    --------
    >>> import phasetype as ph
    >>> model = ph.erlang(2, 1)
    >>> ph.plots.qq(model, model.rvs(200, 0)).get_xlabel()
    'quantile of the data'
    """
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
    """Draw the rate at which durations end, given that they have lasted so long.

    The hazard rate is :math:`f(x) / P(X > x)`. It is constant for an exponential distribution.
    Where it falls, a duration that has lasted long is likely to last longer still. For a discrete
    model it is the probability of a count, given that the count is not less. The data are drawn as
    a dot for each interval in which about five values or more end.

    Parameters
    ----------
    models : fit, distribution, Comparison, list or dict
        One fit or distribution, a list of them, a dict from labels to them, or the result of
        `compare`. With an empty list, the data are drawn alone.
    data : array_like, Trace, TraceFile or Summary, optional
        The durations, in any form that `fit` takes. By default, those of the first fit among
        `models`, if there is one.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new pyplot figure.
    log : bool, optional
        Whether the time axis is logarithmic. By default it is if the values span a wide range.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Raises
    ------
    ValueError
        If `models` holds something that is not a fit or a distribution, or if all mass is at zero.

    Examples
    --------
    >>> import phasetype as ph
    >>> rates = ph.plots.hazard(ph.exponential(2)).lines[0].get_ydata()
    >>> print(round(rates.min(), 6), round(rates.max(), 6))
    2.0 2.0
    """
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
    label = observed.name + _at_zero(observed.zero_share)
    ax.stairs(heights, edges, fill=True, color=PALE, label=label)
    return float(heights.max()) or math.inf


def _at_zero(share: float) -> str:
    if share < 1e-12:  # the rounding of start probabilities that sum to 1
        return ""
    return f" (and {f'{share:.1%}' if share >= 0.001 else percent(share)} at zero)"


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
