"""A fit as text."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from phasetype._text import amount, table
from phasetype.distributions import PhaseType
from phasetype.traces import Summary

if TYPE_CHECKING:
    from phasetype.fitting._result import FitResult

_QUANTILES = (0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999, 0.9999, 0.99999, 0.999999)


def printout(fit: "FitResult") -> str:
    title = f"{fit.family.capitalize()} phase-type fit: {amount(fit.phases, 'phase')}"
    sections = [f"{title}, {amount(fit.n, 'value')}"]
    if fit.candidates:
        sections.append(_selection(fit))
    sections += [_model(fit.dist, fit.family), _scores(fit), _comparison(fit.dist, fit._summary)]
    notes = [fit.message, _precision(fit), *(f"Warning: {text}" for text in fit.warnings)]
    wrapper = textwrap.TextWrapper(80, subsequent_indent="  ", break_on_hyphens=False)
    sections.append("\n".join(map(wrapper.fill, notes)))
    return "\n\n".join(sections)


def _selection(fit: "FitResult") -> str:
    rows = [["phases", "log-likelihood", "AIC", "BIC", "", ""]]
    for row in fit.candidates:
        scores = (f"{score:.2f}" for score in (row.loglik, row.aic, row.bic))
        chosen = "<- chosen" if row.phases == fit.phases else ""
        rows.append([str(row.phases), *scores, chosen, "" if row.converged else "(not converged)"])
    text = f"Number of phases, by lowest BIC\n{table(rows)}"
    if fit.phases == fit.candidates[-1].phases > 1:
        text += "\n  BIC is lowest at the largest size tried, so more phases may fit better still."
    return text


def _model(dist: PhaseType, family: str) -> str:
    T, p = dist.T, dist.phases
    rates = -np.diag(T)
    if family == "acyclic":
        legend = "start in a phase, then pass through it and all later ones"
        columns = {"start probability": dist.alpha, "rate": rates, "mean time": 1 / rates}
    elif family == "coxian":
        legend = "start in phase 1; after each phase, proceed to the next or finish"
        proceed = np.append(np.diag(T, 1), 0) / rates
        columns = {"rate": rates, "mean time": 1 / rates, "proceed probability": proceed}
    else:
        legend = "start probabilities alpha and sub-generator T"
        columns = {"alpha": dist.alpha} | {f"to {j + 1}": T[:, j] for j in range(p)}
    digits = 4 if family == "general" else 6
    rows = [[str(i + 1), *(f"{v[i]:.{digits}g}" for v in columns.values())] for i in range(p)]
    text = f"Model ({legend})\n{table([['phase', *columns], *rows])}"
    return text + (f"\n  mass at zero: {dist.mass_at_zero:.6g}" if dist.mass_at_zero > 0 else "")


def _scores(fit: "FitResult") -> str:
    rows = [
        ["log-likelihood", f"{fit.loglik:.4f}"],
        ["per value", f"{fit.loglik / fit.n:.8f}"],
        ["AIC", f"{fit.aic:.2f}"],
        ["BIC", f"{fit.bic:.2f}"],
    ]
    return f"Scores ({amount(fit.parameters, 'parameter')})\n{table(rows)}"


def _comparison(dist: PhaseType, summary: Summary) -> str:
    pairs = {"mean": (summary.mean(), dist.mean()), "std deviation": (summary.std(), dist.std())}
    if (mean := summary.mean()) > 0:
        pairs["squared CV"] = ((summary.std() / mean) ** 2, dist.scv())
    if summary.std() > 1e-3 * mean:  # below that, the third moment cancels
        pairs["skewness"] = _skewnesses(dist, summary)
    # The data have no quantile beyond their last value.
    shares = [q for q in _QUANTILES if q == 0.5 or min(q, 1 - q) * summary._observations > 0.999]
    for q, ours, theirs in zip(shares, summary.quantile(shares), dist.ppf(shares), strict=True):
        pairs["median" if q == 0.5 else f"{100 * q:.10g}% quantile"] = (ours, theirs)
    rows = [["", "data", "model", "difference"]]
    for name, (data, model) in pairs.items():
        rows.append([name, _figure(data), _figure(model), _difference(data, model)])
    return f"Moments and quantiles\n{table(rows)}"


def _skewnesses(dist: PhaseType, summary: Summary) -> tuple[float, float]:
    times, shares = summary._points()
    standard = (times - summary.mean()) / summary.std()
    return float((shares * standard * standard * standard).sum()), dist.moment(3, "standardized")


def _difference(data: float, model: float) -> str:
    if abs(model - data) >= 1000 * abs(data):  # the figures speak for themselves
        return ""
    return f"{(model - data) / abs(data):+z,.1%}"


def _figure(value: float) -> str:
    return f"{value:.0f}" if 1e4 <= value < 1e9 else f"{value:.5g}"


def _precision(fit: "FitResult") -> str:
    if fit._nodes is None:
        return "The likelihood is computed from every value."
    return (
        f"Fitted on a summary of {amount(fit._nodes, 'point')}, with an estimated error of "
        f"{max(fit.summary_error, 1e-15):.0e} in the log-likelihood per value."
    )
