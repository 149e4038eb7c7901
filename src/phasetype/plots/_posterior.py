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
    """A predictive distribution within its credible band.

    For "service_time" it is the density, over the histogram of `data` if that is given. For
    "waiting_time", "sojourn_time" and "busy_period" it is the cdf.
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
    """P(k), beside its prior."""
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
