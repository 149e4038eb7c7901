"""The findings on distributions, and on fits of them."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from phasetype import plots
from phasetype._text import Section, amount, figure, printable
from phasetype.distributions import _display
from phasetype.fitting import Comparison, FitResult, FitTable, Measures, _printout
from phasetype.fitting._compare import distances
from phasetype.fitting._data import FitData
from phasetype.fitting._judge import Conditional, measures
from phasetype.report._findings import Findings, Plot, percent, rough
from phasetype.traces._empirical import well_observed

_FUNCTIONS = (
    Plot("Density", "Where the durations lie.", plots.density),
    Plot("Tail", "How often a duration is exceeded, which drives a queue.", plots.tail),
    Plot("Cdf", "The share of durations up to each length.", plots.cdf),
    Plot("Hazard", "How fast durations end, once they have lasted so long.", plots.hazard),
)
_QQ = Plot("Q-Q", "Above the line the model is too long, and below it too short.", plots.qq)
_DIAGRAM = Plot("Phases", "A duration is the time from a start to an exit.", plots.phase_diagram)
_BIC = Plot("Size", "A phase more is worth having while BIC falls.", plots.bic)
_CONVERGENCE = Plot("Convergence", "The climb of the start that won.", plots.convergence)
#: More curves than colours cannot be told apart.
_MOST_CURVES = 6
_LEVELS = (0.5, *(1 - 0.1**k for k in range(1, 7)))
#: Over the root of n, the distance between cdfs that chance stays within 19 times in 20.
_KS_AT_95 = 1.36


def _showing(subject: object, *shown: Plot) -> list[Plot]:
    return [plot._replace(draw=partial(plot.draw, subject)) for plot in shown]


def _typical(dist: Any) -> str:
    median, late, rare = map(rough, dist.ppf([0.5, 0.9, 0.99]))
    noun = "count" if dist._DISCRETE else "duration"
    zeros = f" It is zero {percent(dist.mass_at_zero)} of the time." * (dist.mass_at_zero > 0)
    return (
        f"The mean {noun} is {rough(dist.mean())}.{zeros} Half are at most {median}, one in ten "
        f"exceeds {late}, and one in a hundred exceeds {rare}."
    )


def _judged(model: Any, data: FitData) -> Measures:
    dist = getattr(model, "dist", model)
    return measures(dist, getattr(model, "parameters", 0), data, well_observed(data.terms()))


def _quality(dist: Any, data: FitData, judged: Measures) -> str:
    if math.isnan(judged.ks):
        return ""
    chance = _KS_AT_95 / math.sqrt(data.summary._observations)
    grade = (
        "closely" if judged.ks < 0.02 else "roughly" if judged.ks < max(0.1, chance) else "poorly"
    )
    text = (
        f"It follows the data {grade}: in the share of values up to any length, the two differ by "
        f"at most about {100 * judged.ks:.2g} percentage points."
    )
    seen = well_observed(data.terms())
    levels = np.array(
        [q for q in _LEVELS if q <= judged.tail_level + 1e-9 and seen.quantile(q) > 0]
    )
    if not levels.size:
        return text
    errors = Conditional(dist, seen.window).ppf(levels) / seen.quantile(levels) - 1
    names = ["median" if q == 0.5 else f"{100 * q:.10g}% quantile" for q in levels]
    worst = int(np.abs(errors).argmax())
    size = percent(abs(errors[worst])) if errors[worst] < 1 else f"{errors[worst]:,.0%}"
    gap = f"{names[worst]} is {size} too {'high' if errors[worst] > 0 else 'low'}"
    if levels.size == 1:
        return f"{text} Its {gap}."
    return f"{text} Its {gap}, which is the worst from the {names[0]} to the {names[-1]}."


def _basis(fit: FitResult) -> str:
    gaps = _printout.incompleteness(fit._data.summary)
    family = fit.family.replace("-e", "-E")
    text = (
        f"That is by {'an' if family[0] in 'ae' else 'a'} {family} model of "
        f"{amount(fit.phases, 'phase')}, fitted to {fit._source or amount(fit.n, 'value')}"
    )
    if not gaps:
        return f"{text}."
    end = well_observed(fit._data.terms()).end
    beyond = f" The data say little beyond {rough(end)}: there, and in the mean, the model guesses."
    return f"{text} ({gaps}).{beyond if end < math.inf else ''}"


def of_model(dist: Any) -> Findings:
    sections, notes = _display.sections(dist)
    answer = [] if notes else [_typical(dist)]
    shown = _showing(dist, *_FUNCTIONS, _DIAGRAM)
    return Findings(_display.title(dist), answer, shown, sections, notes=notes)


def of_fit(fit: FitResult) -> Findings:
    answer = [
        _typical(fit.dist),
        f"{_basis(fit)} {_quality(fit.dist, fit._data, _judged(fit, fit._data))}",
    ]
    shown = [*_FUNCTIONS, _QQ, _DIAGRAM]
    shown += [_BIC] * bool(fit.candidates) + [_CONVERGENCE] * (fit.history.size > 2)
    tables = _printout.sections(fit)[::-1]
    title, notes = _printout.title(fit), _printout.notes(fit)
    return Findings(title, answer, _showing(fit, *shown), tables, fit.warnings, notes)


def of_comparison(ranking: Comparison) -> Findings:
    best, *others = ranking
    score = _printout.ranked_by(best.fit)
    verdict = f"The best fit by {score} is {best.name}, with {amount(best.fit.phases, 'phase')}."
    same = [each for each in others if abs(each.fit.loglik - best.fit.loglik) < 0.01]
    if same:
        verdict += f" The same likelihood is reached by {' and '.join(e.name for e in same)}."
    if others := [each for each in others if each not in same]:
        lead = others[0].fit.criterion - best.fit.criterion
        worth = "a tie" if lead < 2 else "a slight lead" if lead < 10 else "a clear lead"
        verdict += (
            f" Its {score} is {max(lead, 0):,.1f} ahead of {others[0].name}, which is {worth}."
        )
    answer = [
        verdict,
        _typical(best.fit.dist),
        f"{_basis(best.fit)} {_quality(best.fit.dist, best.fit._data, best.measures)}",
    ]
    diagram = _DIAGRAM._replace(name="Phases of the best fit")
    return Findings(
        f"Phase-type fits of {amount(best.fit.n, 'value')}, compared",
        answer,
        _showing(ranking, *_FUNCTIONS, _QQ) + _showing(best.fit, diagram),
        ranking._sections(),
        [*ranking.warnings, *ranking._notes()],
    )


def of_models(named: Mapping[str, Any]) -> Findings:
    """Fits and distributions on one plot, with the trace of the first fit among them."""
    dists = {printable(name): getattr(model, "dist", model) for name, model in named.items()}
    rows = [["", "phases", "mean", "std", "median", "90%", "99%", "99.9%"]]
    for name, dist in dists.items():
        figures = dist.mean(), dist.std(), *dist.ppf([0.5, 0.9, 0.99, 0.999])
        rows.append([name, str(dist.phases), *map(figure, figures)])
    sections, title = [Section("Moments and quantiles", rows)], f"{len(named)} models, compared"
    fits = {printable(name): fit for name, fit in named.items() if isinstance(fit, FitResult)}
    if not fits:
        return Findings(title, [], _showing(named, *_FUNCTIONS), sections)
    source, data = next((name, fit._data) for name, fit in fits.items())
    judged = [
        (name, _judged(fits.get(name, dist), data))
        for name, dist in dists.items()
        if data.discrete == dist._DISCRETE
    ]
    scores = [["", "log-likelihood", "BIC"]]
    for name, each in judged:
        scores.append([name, f"{each.loglik:.2f}", f"{each.bic:.2f}" if name in fits else "-"])
    best = min((pair for pair in judged if pair[0] in fits), key=lambda pair: pair[1].bic)
    answer = [
        f"The data are the {amount(data.summary.n, 'value')} to which {source} was fitted. On "
        f"them, the fit with the lowest BIC is {best[0]}. {_quality(dists[best[0]], data, best[1])}"
    ]
    sections += [Section("Scores on those data", scores), distances(judged)]
    return Findings(title, answer, _showing(named, *_FUNCTIONS, _QQ), sections)


def of_groups(fits: FitTable) -> Findings:
    if not fits:
        raise ValueError("no group could be fitted, so there is nothing to report.")
    named = [(printable(str(name)), fit) for name, fit in fits.items()]
    (low, fastest), *_, (high, slowest) = sorted(named * 2, key=lambda pair: pair[1].dist.mean())
    answer = (
        f"The mean duration runs from {rough(fastest.dist.mean())}, for {low}, to "
        f"{rough(slowest.dist.mean())}, for {high}."
    )
    rows = [["", "n", "phases", "log-likelihood", "mean", "std", "median", "90%", "99%"]]
    for name, fit in named:
        figures = fit.dist.mean(), fit.dist.std(), *fit.dist.ppf([0.5, 0.9, 0.99])
        counts = f"{fit.n:,.10g}", str(fit.phases), f"{fit.loglik:.2f}"
        rows.append([name, *counts, *map(figure, figures)])
    largest = sorted(named, key=lambda pair: -pair[1].n)[:_MOST_CURVES]
    shown = _showing({name: fit.dist for name, fit in largest}, *_FUNCTIONS)
    warnings = [f"Not fitted, {printable(str(name))}: {why}" for name, why in fits.failures.items()]
    warnings += [f"{name}: {text}" for name, fit in named for text in fit.warnings]
    notes = [f"The plots show the {_MOST_CURVES} largest groups."] * (len(fits) > _MOST_CURVES)
    title = f"Phase-type fits of {amount(len(fits), 'group')}"
    return Findings(title, [answer], shown, [Section("Groups", rows)], warnings, notes)
