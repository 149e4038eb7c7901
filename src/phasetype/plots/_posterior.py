"""Plots of a posterior."""

from phasetype._checks import choice
from phasetype.bayes import Posterior
from phasetype.plots._canvas import BLUE, GREY, Axes, canvas, finish, whole_ticks
from phasetype.plots._functions import density_label, draw_histogram, per_axis_unit, set_time_axis
from phasetype.plots._observed import Observed
from phasetype.plots._scene import Data, span_of
from phasetype.traces import summarize

_DELAYS = ("waiting_time", "sojourn_time", "busy_period")
#: The range of a delay comes from so many draws.
_PILOT_DRAWS = 20


def posterior_band(
    post: Posterior,
    quantity: str = "service_time",
    data: Data = None,
    *,
    level: float = 0.95,
    ax: Axes | None = None,
    log: bool | None = None,
) -> Axes:
    """Draw a predictive distribution within its credible band.

    The line is the prediction, which averages over the posterior's draws. At each time, the band
    holds the true value of the curve with the probability `level`.

    Parameters
    ----------
    post : Posterior
        The result of `posterior`.
    quantity : str, default "service_time"
        For "service_time" the plot shows the density. For "waiting_time", "sojourn_time" and
        "busy_period" it shows the cdf, given that the queue is stable.
    data : array_like, Trace, TraceFile or Summary, optional
        Service times, to draw as a histogram under the density. The other quantities ignore them.
    level : float, default 0.95
        The probability of the band.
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
        If `quantity` is unknown, or needs a queue and the posterior has no arrivals or no stable
        draw.

    Examples
    --------
    >>> import phasetype as ph
    >>> times = ph.erlang(2, 4).rvs(100, 0)
    >>> post = ph.posterior(times, prior=ph.Prior(max_components=1)).with_prediction_draws(50)
    >>> ph.plots.posterior_band(post, data=times).get_legend_handles_labels()[1]
    ['data', '95% band', 'predictive']
    """
    is_service = choice(
        quantity, "quantity", {"service_time": True} | dict.fromkeys(_DELAYS, False)
    )
    pilot = _checked(post).with_prediction_draws(_PILOT_DRAWS)
    dist, rough = (
        each.predictive if is_service else getattr(each.queue, quantity) for each in (post, pilot)
    )
    observed = None if data is None or not is_service else Observed(summarize(data))
    span, ax = span_of(observed, [rough], log), canvas(ax)
    times = span.grid(241 if is_service else 60)
    if is_service:
        curves = dist.pdf(times), *dist.band(times, "pdf", level)
        mean, low, _, high = (per_axis_unit(curve, times, span) for curve in curves)
        top = max(draw_histogram(ax, observed, span) if observed else 0, mean.max())
        ax.set_ylim(0, 1.2 * max(top, min(high.max(), 2 * top)))
    else:
        mean, (low, _, high) = dist.cdf(times), dist.band(times, "cdf", level)
        ax.set_ylim(0, 1.02)
    ax.fill_between(
        times, low, high, color=BLUE, alpha=0.22, linewidth=0, label=f"{100 * level:g}% band"
    )
    ax.plot(times, mean, color=BLUE, label="predictive")
    set_time_axis(ax, span)
    if is_service:
        return finish(ax, "service time", density_label(span))
    return finish(ax, quantity.replace("_", " "), "probability of this or less", "lower right")


def posterior_components(post: Posterior, *, ax: Axes | None = None) -> Axes:
    """Draw how probable each number of Erlang components is, beside its prior.

    The bars are the posterior's `components`, and the dots are the prior's probabilities. Where the
    two differ, the data have had their say.

    Parameters
    ----------
    post : Posterior
        The result of `posterior`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Raises
    ------
    ValueError
        If `post` is not a posterior.

    Examples
    --------
    >>> import phasetype as ph
    >>> post = ph.posterior(ph.erlang(2, 4).rvs(50, 0), prior=ph.Prior(max_components=2))
    >>> bars = ph.plots.posterior_components(post).patches
    >>> len(bars), round(float(sum(bar.get_height() for bar in bars)), 6)
    (2, 1.0)
    """
    sizes, weights, ax = _checked(post).components, post.prior._size_weights(), canvas(ax)
    ax.bar(list(sizes), list(sizes.values()), color=BLUE, alpha=0.8, label="posterior")
    prior = [weights[k - 1] / sum(weights) for k in sizes]
    ax.plot(list(sizes), prior, "o", color=GREY, markersize=4, label="prior")
    ax.set_ylim(0, 1.25 * ax.get_ylim()[1] if max(sizes.values()) < 0.8 else 1.05)
    whole_ticks(ax)
    return finish(ax, "Erlang components", "probability")


def _checked(post: object) -> Posterior:
    if not isinstance(post, Posterior):
        raise ValueError(f"this plot takes a Posterior, not {post!r:.60}.")
    return post
