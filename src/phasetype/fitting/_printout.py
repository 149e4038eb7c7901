"""A fit as text."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from phasetype._text import Section, amount, figure, joined, paragraphs
from phasetype.fitting._judge import Conditional
from phasetype.traces import Summary
from phasetype.traces._empirical import well_observed

if TYPE_CHECKING:
    from phasetype.fitting._result import FitResult

_QUANTILES = (0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999, 0.9999, 0.99999, 0.999999)

_Pairs = dict[str, tuple[float, float]]


def printout(fit: "FitResult") -> str:
    head = "\n  ".join(filter(None, [title(fit), incompleteness(fit._data.summary)]))
    warnings = (f"Warning: {text}" for text in fit.warnings)
    return joined(head, *sections(fit), paragraphs([*notes(fit), *warnings]))


def title(fit: "FitResult") -> str:
    family = fit.family.capitalize().replace("-e", "-E")
    source = fit._source or amount(fit.n, "value")
    purpose = " for a queue" * (fit.objective == "queue")
    return f"{family} phase-type fit{purpose}: {amount(fit.phases, 'phase')}, {source}"


def ranked_by(fit: "FitResult") -> str:
    return "queue BIC" if fit.objective == "queue" else "BIC"


def score_names(fit: "FitResult") -> dict[str, str]:
    """The headings of the scores that a table shows, by their fields."""
    names = {"loglik": "log-likelihood", "aic": "AIC", "bic": "BIC"}
    return names | ({"criterion": ranked_by(fit)} if fit.objective == "queue" else {})


def sections(fit: "FitResult") -> list[Section]:
    summary = fit._data.summary
    if summary._plain is None:
        beside = _beside_estimate(fit.dist, summary)
    else:
        beside = [_beside_data(fit.dist, summary, "given" if fit._source else "data")]
    return [*([_selection(fit)] if fit.candidates else []), _model(fit), _scores(fit), *beside]


def notes(fit: "FitResult") -> list[str]:
    purpose = (
        "This fit gives long values more weight than the likelihood does, as a wait does, and "
        "keeps the mean. Its queue BIC is BIC with that objective for the log-likelihood."
    )
    return [*[purpose] * (fit.objective == "queue"), fit.message, _precision(fit)]


def incompleteness(summary: Summary) -> str:
    if summary._complete:
        return ""
    terms = summary._terms()
    lower, upper, weights = terms.intervals.T
    right = upper >= terms.window[1]
    counts = {
        "right-censored": weights[right].sum(),
        "left-censored": weights[~right & (lower == 0)].sum(),
        "in intervals": weights[~right & (lower > 0)].sum() + terms.ticks[:, 2].sum(),
        "truncated": terms.windows[:, 2].sum(),
    }
    return ", ".join(f"{count:,.10g} {name}" for name, count in counts.items() if count > 0)


def _selection(fit: "FitResult") -> Section:
    shown, ranking = score_names(fit), ranked_by(fit)
    rows = [["phases", *shown.values(), "", ""]]
    for row in fit.candidates:
        scores = (f"{getattr(row, name):.2f}" for name in shown)
        chosen = "<- chosen" if row.phases == fit.phases else ""
        rows.append([str(row.phases), *scores, chosen, "" if row.converged else "(not converged)"])
    remark = ""
    if fit.phases == fit.candidates[-1].phases > 1:
        remark = "BIC is lowest at the largest size tried, so more phases may fit better still."
        remark = "The queue " * (fit.objective == "queue") + remark
    return Section(f"Number of phases, by lowest {ranking}", rows, remark=remark)


def _columns(fit: "FitResult") -> tuple[str, str, dict[str, Any]]:
    """The legend, what a row is, and the columns."""
    dist, params = fit._positive, fit._positive.params
    if dist.family in ("erlang", "exponential", "hyperexponential", "hyper_erlang"):
        rates = np.atleast_1d(params.get("rates", params.get("rate")))
        shapes = params.get("shapes", params.get("shape", 1)) * np.ones(rates.size)
        weights = params.get("weights", np.ones(1)) * (1 - fit.dist.mass_at_zero)
        columns = {
            "probability": weights,
            "stages": shapes,
            "rate": rates,
            "mean time": shapes / rates,
        }
        return "choose a branch, then pass through its stages", "branch", columns
    if dist.family == "hypoexponential":
        return (
            "pass through every phase",
            "phase",
            {"rate": params["rates"], "mean time": 1 / params["rates"]},
        )
    alpha, T = fit.dist.alpha, fit.dist.T
    rates = -np.diag(T)
    chain = np.array_equal(T, np.diag(rates[:-1], 1) - np.diag(rates))
    if fit.family == "acyclic" and chain:
        columns = {"start probability": alpha, "rate": rates, "mean time": 1 / rates}
        return "start in a phase, then pass through it and all later ones", "phase", columns
    if fit.family == "coxian":
        proceed = np.append(np.diag(T, 1), 0) / rates
        columns = {"rate": rates, "mean time": 1 / rates, "proceed probability": proceed}
        return "start in phase 1; after each phase, proceed to the next or finish", "phase", columns
    matrix = "the probabilities T of a step" if fit.family == "discrete" else "sub-generator T"
    columns = {"alpha": alpha} | {f"to {j + 1}": T[:, j] for j in range(dist.phases)}
    return f"start probabilities alpha and {matrix}", "phase", columns


def _model(fit: "FitResult") -> Section:
    if fit._positive.family in ("sum", "mixture", "random_sum"):
        return Section("Model", [], remark=repr(fit.dist))
    legend, noun, columns = _columns(fit)
    digits = 4 if "alpha" in columns else 6
    cells = zip(*columns.values(), strict=True)
    rows = [[str(i), *(f"{v:.{digits}g}" for v in row)] for i, row in enumerate(cells, 1)]
    remark = f"mass at zero: {fit.dist.mass_at_zero:.6g}" if fit.dist.mass_at_zero > 0 else ""
    return Section(f"Model ({legend})", [[noun, *columns], *rows], remark=remark)


def _scores(fit: "FitResult") -> Section:
    if fit._source:
        return Section("Score", [["expected log-density", f"{fit.loglik:.8f}"]], has_header=False)
    rows = [
        ["log-likelihood", f"{fit.loglik:.4f}"],
        ["per value", f"{fit.loglik / fit.n:.8f}"],
        ["AIC", f"{fit.aic:.2f}"],
        ["BIC", f"{fit.bic:.2f}"],
    ]
    rows += [[ranked_by(fit), f"{fit.criterion:.2f}"]] * (fit.objective == "queue")
    return Section(f"Scores ({amount(fit.parameters, 'parameter')})", rows, has_header=False)


def _beside_data(dist: Any, summary: Summary, name: str) -> Section:
    pairs = {"mean": (summary.mean(), dist.mean()), "std deviation": (summary.std(), dist.std())}
    if (mean := summary.mean()) > 0:
        pairs["squared CV"] = ((summary.std() / mean) ** 2, dist.scv())
    if summary.std() > 1e-3 * mean:  # below that, the third moment cancels
        times, shares = summary._points()
        standard = (times - mean) / summary.std()
        pairs["skewness"] = (
            float((shares * standard * standard * standard).sum()),
            dist.stats("s"),
        )
    levels = _levels(summary)
    pairs |= _quantile_pairs(levels, summary.quantile(levels), dist.ppf(levels))
    return _side_by_side("Moments and quantiles", name, pairs)


def _beside_estimate(dist: Any, summary: Summary) -> list[Section]:
    """Raw figures of censored or truncated values would mislead."""
    data = well_observed(summary._terms())
    model, (lower, upper) = Conditional(dist, data.window), data.window
    levels = np.array([q for q in _levels(summary) if not math.isnan(data.quantile(np.array(q)))])
    pairs = _quantile_pairs(levels, data.quantile(levels), model.ppf(levels))
    if data.end < math.inf and data.times.size:
        pairs[f"share above {figure(data.end)}"] = (
            data.survival[-1],
            model.tails(np.array([data.end]))[1][0],
        )
    given = "" if model.whole else f", given a value from {lower:g} to {upper:g}"
    moments = [["mean", figure(dist.mean())], ["std deviation", figure(dist.std())]]
    return [
        _side_by_side(f"Quantiles{given}", data.name, pairs),
        Section("Moments of the whole model", moments, has_header=False),
    ]


def _levels(summary: Summary) -> list[float]:
    """The data have no quantile beyond their last value."""
    return [q for q in _QUANTILES if q == 0.5 or min(q, 1 - q) * summary._observations > 0.999]


def _quantile_pairs(levels: Any, data: Any, model: Any) -> _Pairs:
    names = ("median" if q == 0.5 else f"{100 * q:.10g}% quantile" for q in levels)
    return dict(zip(names, zip(data, model, strict=True), strict=True))


def _side_by_side(title: str, source: str, pairs: _Pairs) -> Section:
    rows = [
        [name, figure(data), figure(model), _difference(data, model)]
        for name, (data, model) in pairs.items()
    ]
    return Section(title, [["", source, "model", "difference"], *rows])


def _difference(data: float, model: float) -> str:
    if not abs(model - data) < 1000 * abs(data):  # the figures speak for themselves
        return ""
    return f"{(model - data) / abs(data):+z,.1%}"


def _precision(fit: "FitResult") -> str:
    if fit._nodes is None:
        return "The likelihood is computed from every value."
    if fit._nodes == 0:
        return "The likelihood is computed from the trace's summary."
    return (
        f"Fitted on a summary of {amount(fit._nodes, 'point')}, with an estimated error of "
        f"{max(fit.summary_error, 1e-15):.0e} in the log-likelihood per value."
    )
