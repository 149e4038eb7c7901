"""How a fit got to its model, and what a regression found."""

import numpy as np

from phasetype.fitting import FitResult, RegressionResult
from phasetype.fitting._printout import ranked_by
from phasetype.plots._canvas import (
    BLUE,
    GREY,
    ORANGE,
    Axes,
    canvas,
    finish,
    label_of,
    use_log,
    whole_ticks,
)

_MOST_EFFECTS = 30


def convergence(fit: FitResult, *, ax: Axes | None = None) -> Axes:
    """Draw how much a fit had still to gain at each iteration.

    The curve is the last entry of the fit's `history` minus each earlier one, divided by the number
    of values. It belongs to the start that won. A curve that ends in a steep drop has converged,
    and one that stays flat may gain from more iterations.

    Parameters
    ----------
    fit : FitResult
        The result of `fit`, by a method that iterates.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Raises
    ------
    ValueError
        If `fit` is not a fit, or made no iterations.

    Examples
    --------
    >>> import phasetype as ph
    >>> fit = ph.fit(ph.hyperexponential([0.5, 0.5], [1, 10]).rvs(500, 0), 2)
    >>> ph.plots.convergence(fit).get_legend_handles_labels()[1]
    ['converged']
    """
    if len(_checked(fit).history) < 2:
        raise ValueError("this fit made no iterations, so it has no convergence to plot.")
    ax, history = canvas(ax), np.array(fit.history)
    left = (history[-1] - history[:-1]) / fit.n
    label = "converged" if fit.converged else "stopped at the limit"
    ax.plot(
        np.where(left > 0, left, np.nan), color=BLUE, marker="." * (left.size < 60), label=label
    )
    if np.any(left > 0):
        use_log(ax, "y")
    whole_ticks(ax)
    score = "objective" if fit.objective == "queue" else "log-likelihood"
    return finish(ax, "iteration", f"{score} per value still to gain", "upper right")


def bic(fit: FitResult, *, ax: Axes | None = None) -> Axes:
    """Draw the scores by which a fit chose its number of phases.

    BIC and AIC weigh the likelihood against the number of parameters, and lower is better. Each is
    drawn as its distance above its own lowest value, and a ring marks the chosen size. A fit with
    the objective "queue" shows its queue BIC in place of BIC.

    Parameters
    ----------
    fit : FitResult
        The result of `fit`, made without `phases`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Raises
    ------
    ValueError
        If `fit` is not a fit, or was given its number of phases.

    Examples
    --------
    >>> import phasetype as ph
    >>> fit = ph.fit(ph.erlang(2, 1).rvs(300, 0))
    >>> print(ph.plots.bic(fit).lines[-1].get_xdata()[0])  # the ring
    2
    """
    if not _checked(fit).candidates:
        raise ValueError("BIC did not choose this fit's size. Fit without giving `phases`.")
    ax, sizes = canvas(ax), [row.phases for row in fit.candidates]
    curves = [("criterion", ranked_by(fit), BLUE, "-"), ("aic", "AIC", GREY, ":")]
    for name, label, colour, dashes in curves:
        scores = np.array([getattr(row, name) for row in fit.candidates])
        ax.plot(
            sizes,
            scores - scores.min(),
            dashes,
            marker="o",
            markersize=4,
            color=colour,
            label=label,
        )
    ax.plot(fit.phases, 0, "o", markersize=11, fillstyle="none", color=ORANGE, label="chosen")
    if ax.get_ylim()[1] > 100:
        ax.set_yscale("symlog", linthresh=10)
        ax.set_ylim(-1.5, 2 * ax.get_ylim()[1])
    whole_ticks(ax)
    return finish(ax, "phases", "score above the lowest")


def effects(regression: RegressionResult, *, ax: Axes | None = None) -> Axes:
    """Draw a regression's coefficients with their 95% intervals.

    A coefficient is the change in the logarithm of the rates, so one to the right of zero makes
    durations shorter. The coefficient of a numeric covariate is multiplied by that covariate's
    standard deviation, which its label gives, so that units do not matter.

    Parameters
    ----------
    regression : RegressionResult
        The result of `regress`. If it has over 30 coefficients, the plot shows the 30 whose `z` is
        farthest from zero.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Raises
    ------
    ValueError
        If `regression` is not the result of `regress`.

    Examples
    --------
    >>> import phasetype as ph
    >>> r = ph.regress([1, 3, 2, 6], {"disk": ["new", "new", "old", "old"]}, 1)
    >>> ph.plots.effects(r).get_yticklabels()[0].get_text()
    'disk[T.old]'
    """
    if not isinstance(regression, RegressionResult):
        raise ValueError(f"this plot takes the result of regress, not {regression!r:.60}.")
    is_number = [not c.levels for c in regression._coding.covariates for _ in c.names]
    steps = np.where(is_number, regression._spreads, 1)
    shown = np.sort(np.argsort(-np.nan_to_num(np.abs(regression.z)), kind="stable")[:_MOST_EFFECTS])
    middles = np.where(np.isnan(regression.z), np.nan, regression.coefficients * steps)[shown]
    widths = (regression.intervals()[:, 1] * steps)[shown] - middles
    ax, places = canvas(ax), np.arange(shown.size)
    ax.axvline(0, color=GREY, linewidth=1)
    ax.errorbar(middles, places, xerr=widths, fmt="o", color=BLUE, markersize=4)
    labels = [
        label_of(regression.names[i])
        + (" (not bounded)" if np.isnan(middle) else f" + {steps[i]:.3g}" * is_number[i])
        for i, middle in zip(shown, middles, strict=True)
    ]
    ax.set_yticks(places, labels, parse_math=False, fontsize=min(10, 200 / shown.size))
    ax.set_ylim(shown.size - 0.5, -0.5)
    return finish(ax, "change of the log rates: right is shorter", "")


def _checked(fit: object) -> FitResult:
    if not isinstance(fit, FitResult):
        raise ValueError(f"this plot takes the result of a fit, not {fit!r:.60}.")
    return fit
