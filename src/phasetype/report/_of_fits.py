"""The findings on distributions, and on fits of them."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from phasetype import plots
from phasetype._text import Section, amount, percent, printable
from phasetype.distributions import _printout as model_printout
from phasetype.fitting import Comparison, FitResult, FitTable, _printout
from phasetype.fitting._anderson_darling import CHANCE_AT_95
from phasetype.fitting._compare import distances
from phasetype.fitting._distances import Beside, quantile_miss, quantile_name
from phasetype.fitting._extrapolation import Reach, legend
from phasetype.fitting._fit_data import FitData
from phasetype.fitting._judge import measures
from phasetype.fitting._truncated_model import Conditional
from phasetype.report._findings import Findings, Plot, rough

FUNCTIONS = (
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
MOST_CURVES = 6


def showing(subject: object, *shown: Plot) -> list[Plot]:
    return [plot._replace(draw=partial(plot.draw, subject)) for plot in shown]


def typical(model: Any) -> str:
    dist, reach = _dist_and_reach(model)
    figures = dist.ppf([0.5, 0.9, 0.99])
    median, late, rare = marked = [rough(each) + reach.quantile_mark(each) for each in figures]
    mean = rough(dist.mean()) + reach.moment_mark(1)
    noun = "count" if dist._DISCRETE else "duration"
    zeros = f" It is zero {percent(dist.mass_at_zero)} of the time." * (dist.mass_at_zero > 0)
    note = reach.legend([mean, *marked])
    return (
        f"The mean {noun} is {mean}.{zeros} Half are at most {median}, one in ten "
        f"exceeds {late}, and one in a hundred exceeds {rare}.{note and f' ({note})'}"
    )


def _dist_and_reach(model: Any) -> tuple[Any, Reach]:
    if isinstance(model, FitResult):
        return model.dist, model._reach
    return model, Reach(model, 0, math.inf)


def _quality(beside: Beside, data: FitData) -> str:
    if math.isnan(ks := beside.ks()):
        return ""
    is_real = beside.ad() / data.compared().unit > CHANCE_AT_95
    grade = "closely" if ks < 0.02 else "poorly" if ks >= 0.1 and is_real else "roughly"
    text = (
        f"It follows the data {grade}: in the share of values up to any length, the two differ by "
        f"at most about {round(100 * ks, 4):.2g} percentage points."
    )
    if not (levels := beside.levels()).size:
        return text
    text += f" Its {quantile_miss(*beside.worst_quantile())}"
    if levels.size > 1:
        first, last = map(quantile_name, levels[[0, -1]])
        text += f", and no figure from the {first} to the {last} is further off"
    if beside.levels(upper=False).size > 1:
        worst = quantile_miss(*beside.worst_quantile(upper=False))
        text += f". Among the short values, the worst miss is that its {worst}"
    return f"{text}."


def _in_words(fit: FitResult) -> list[str]:
    beside = Beside(fit.dist, fit._data.compared())
    figures = typical(fit)
    if not beside.model.whole:  # the whole model's figures may be far from any that were seen
        median, late, rare = map(rough, beside.model.ppf(np.array([0.5, 0.9, 0.99])))
        figures = (
            f"Of the values {window_of(beside.model)}, which are all that the data could show, "
            f"half are at most {median}, one in ten exceeds {late}, and one in a hundred exceeds "
            f"{rare}. The model also covers the values outside that range. {figures}"
        )
    return [figures, f"{_basis(fit, beside)} {_quality(beside, fit._data)}"]


def window_of(model: Conditional) -> str:
    if model.upper == math.inf:
        return f"above {model.lower:g}"
    return f"from {model.lower:g} to {model.upper:g}"


def _basis(fit: FitResult, beside: Beside) -> str:
    gaps = _printout.incompleteness(fit._data.summary)
    family = fit.family.replace("-e", "-E")
    text = (
        f"That is by {'an' if family[0] in 'ae' else 'a'} {family} model of "
        f"{amount(fit.phases, 'phase')}, fitted to {fit._source or amount(fit.n, 'value')}"
    )
    text += f", with the transform '{fit.transform}'" if fit.transform else ""
    if not gaps:
        return f"{text}."
    end = beside.data.end
    beyond = f" The data say little beyond {rough(end)}: there, and in the mean, the model guesses."
    return f"{text} ({gaps}).{beyond if end < math.inf else ''}"


def _of_figures(title: str, rows: list[list[str]]) -> Section:
    remark = legend("its trace's observed range", *(row[1:] for row in rows))
    return Section(title, rows, remark=remark)


def of_model(dist: Any) -> Findings:
    sections, notes = model_printout.sections(dist)
    answer = [] if notes else [typical(dist)]
    shown = showing(dist, *FUNCTIONS, _DIAGRAM)
    return Findings(model_printout.title(dist), answer, shown, sections, notes=notes)


def of_transformed(dist: Any) -> Findings:
    rows, notes = model_printout._figure_rows(dist, True)
    figures = Section("Moments and quantiles", rows, has_header=False)
    base = [each for each in model_printout.sections(dist.base)[0] if each.title != figures.title]
    index = dist.tail_index
    tail = f" The tail falls as a power, with the index {rough(index)}." * (index < math.inf)
    clock = f"The transform turns each value x into {dist._formula()}. The phases describe that."
    answer = [typical(dist), clock + tail]
    shown = showing(dist, *FUNCTIONS, _DIAGRAM)
    return Findings(dist._title(), answer, shown, [figures, *base], notes=notes)


def of_total(total: Any) -> Findings:
    levels = [0.9, 0.99, 0.995, 0.999]
    quantiles, risks = total.ppf(levels), total.tvar(levels)
    rows = [["level", "value at risk", "tail value at risk"]]
    for level, *values in zip(levels, quantiles, risks, strict=True):
        rows.append([f"{100 * level:g}%", *map(model_printout._number, values)])
    answer = (
        f"The mean total is {rough(total.mean())}. One total in 200 exceeds "
        f"{rough(quantiles[2])}, and the mean of that worst share is {rough(risks[2])}."
    )
    shown = [
        Plot("Density", "Where the totals lie.", plots.density),
        Plot("Tail", "How often a total is exceeded.", plots.tail),
    ]
    figures = Section("Moments and quantiles", total._rows(), has_header=False)
    sections = [Section("Risk measures", rows), figures]
    return Findings(total._title(), [answer], showing(total, *shown), sections)


def of_fit(fit: FitResult) -> Findings:
    answer = _in_words(fit)
    shown = [*FUNCTIONS, _QQ, _DIAGRAM]
    shown += [_BIC] * bool(fit.candidates) + [_CONVERGENCE] * (fit.history.size > 2)
    tables = _printout.sections(fit)[::-1]
    title, notes = _printout.title(fit), _printout.notes(fit)
    return Findings(title, answer, showing(fit, *shown), tables, fit.warnings, notes)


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
    answer = [verdict, *_in_words(best.fit)]
    diagram = _DIAGRAM._replace(name="Phases of the best fit")
    return Findings(
        f"Phase-type fits of {amount(best.fit.n, 'value')}, compared",
        answer,
        showing(ranking, *FUNCTIONS, _QQ) + showing(best.fit, diagram),
        ranking._sections(),
        [*ranking.warnings, *ranking._notes()],
    )


def of_models(named: Mapping[str, Any]) -> Findings:
    """Fits and distributions on one plot, with the trace of the first fit among them."""
    dists = {printable(name): getattr(model, "dist", model) for name, model in named.items()}
    rows = [["", "phases", "mean", "std", "median", "90%", "99%", "99.9%"]]
    for name, model in named.items():
        dist, reach = _dist_and_reach(model)
        rows.append([printable(name), str(dist.phases), *reach.marked([0.5, 0.9, 0.99, 0.999])])
    sections, title = [_of_figures("Moments and quantiles", rows)], f"{len(named)} models, compared"
    fits = {printable(name): fit for name, fit in named.items() if isinstance(fit, FitResult)}
    if not fits:
        return Findings(title, [], showing(named, *FUNCTIONS), sections)
    source, data = next((name, fit._data) for name, fit in fits.items())
    judged = [
        (name, measures(dist, fits[name].parameters if name in fits else 0, data))
        for name, dist in dists.items()
        if data.discrete == dist._DISCRETE
    ]
    scores = [["", "log-likelihood", "BIC"]]
    for name, each in judged:
        scores.append([name, f"{each.loglik:.2f}", f"{each.bic:.2f}" if name in fits else "-"])
    best = min((pair for pair in judged if pair[0] in fits), key=lambda pair: pair[1].bic)
    quality = _quality(Beside(dists[best[0]], data.compared()), data)
    answer = [
        f"The data are the {amount(data.summary.n, 'value')} to which {source} was fitted. On "
        f"them, the fit with the lowest BIC is {best[0]}. {quality}"
    ]
    sections += [Section("Scores on those data", scores), distances(judged)]
    return Findings(title, answer, showing(named, *FUNCTIONS, _QQ), sections)


def of_groups(fits: FitTable, most_rows: int | None = None) -> Findings:
    if not fits:
        raise ValueError("no group could be fitted, so there is nothing to report.")
    named = [(printable(str(name)), fit) for name, fit in fits.items()]
    (low, fastest), *_, (high, slowest) = sorted(named * 2, key=lambda pair: pair[1].dist.mean())
    answer = (
        f"The mean duration runs from {rough(fastest.dist.mean())}, for {low}, to "
        f"{rough(slowest.dist.mean())}, for {high}."
    )
    rows = [["", "n", "phases", "log-likelihood", "mean", "std", "median", "90%", "99%"]]
    for name, fit in named[:most_rows]:
        counts = f"{fit.n:,.10g}", str(fit.phases), f"{fit.loglik:.2f}"
        rows.append([name, *counts, *fit._reach.marked([0.5, 0.9, 0.99])])
    largest = sorted(named, key=lambda pair: -pair[1].n)[:MOST_CURVES]
    shown = showing({name: fit.dist for name, fit in largest}, *FUNCTIONS)
    warnings = [f"Not fitted, {printable(str(name))}: {why}" for name, why in fits.failures.items()]
    warnings += [f"{name}: {text}" for name, fit in named for text in fit.warnings]
    notes = [f"The plots show the {MOST_CURVES} largest groups."] * (len(fits) > MOST_CURVES)
    notes += [f"The table shows the first {most_rows} groups."] * (len(rows) <= len(fits))
    title = f"Phase-type fits of {amount(len(fits), 'group')}"
    return Findings(title, [answer], shown, [_of_figures("Groups", rows)], warnings, notes)
