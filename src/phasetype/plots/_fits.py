"""How a fit got to its model."""

import numpy as np

from phasetype.fitting import FitResult
from phasetype.fitting._printout import ranked_by
from phasetype.plots._canvas import BLUE, GREY, ORANGE, Axes, canvas, finish, use_log, whole_ticks


def convergence(fit: FitResult, *, ax: "Axes | None" = None) -> Axes:
    """What the winning start had still to gain at each iteration."""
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


def bic(fit: FitResult, *, ax: "Axes | None" = None) -> Axes:
    """BIC and AIC by the number of phases, each above its lowest."""
    if not _checked(fit).candidates:
        raise ValueError("BIC did not choose this fit's size. Fit without giving the phases.")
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


def _checked(fit: object) -> FitResult:
    if not isinstance(fit, FitResult):
        raise ValueError(f"this plot takes the result of a fit, not {fit!r:.60}.")
    return fit
