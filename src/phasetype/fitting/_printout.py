"""A fit as text."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from phasetype._text import Section, amount, figure, joined, paragraphs, rounded
from phasetype.fitting._distances import Beside, filled_in, quantile_miss, quantile_name
from phasetype.fitting._extrapolation import MARK
from phasetype.fitting._fit_data import FitData
from phasetype.fitting._tail_and_minimum import infinite_mean, suggestion, unmodelled_tail
from phasetype.traces import Summary

if TYPE_CHECKING:
    from phasetype.fitting._result import FitResult

_QUANTILES = (0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999, 0.9999, 0.99999, 0.999999)
#: An interval that holds a quantile is shown whole if it is this wide for its position.
_WIDE = 0.02


def printout(fit: FitResult) -> str:
    head = "\n  ".join(filter(None, [title(fit), incompleteness(fit._data.summary)]))
    warnings = (f"Warning: {text}" for text in fit.warnings)
    return joined(head, *sections(fit), paragraphs([*notes(fit), *warnings]))


def title(fit: FitResult) -> str:
    family = fit.family.capitalize().replace("-e", "-E")
    source = fit._source or amount(fit.n, "value")
    purpose = " for a queue" * (fit.objective == "queue")
    purpose += f" with the transform '{fit.transform}'" if fit.transform else ""
    return f"{family} phase-type fit{purpose}: {amount(fit.phases, 'phase')}, {source}"


def ranked_by(fit: FitResult) -> str:
    return "queue BIC" if fit.objective == "queue" else "BIC"


def score_names(fit: FitResult) -> dict[str, str]:
    """The headings of the scores that a table shows, by their fields."""
    names = {"loglik": "log-likelihood", "aic": "AIC", "bic": "BIC"}
    return names | ({"criterion": ranked_by(fit)} if fit.objective == "queue" else {})


def sections(fit: FitResult) -> list[Section]:
    selection = [_selection(fit)] if fit.candidates else []
    return [*selection, _model(fit), _scores(fit), *_beside_data(fit)]


def notes(fit: FitResult) -> list[str]:
    purpose = (
        "This fit gives long values more weight than the likelihood does, since they cause most of "
        "the waiting in a queue, and it keeps the data's mean. Its queue BIC is computed like BIC, "
        "but from that weighted log-likelihood."
    )
    hint = "" if fit.transform or fit._source else suggestion(fit._data)
    hints = [hint] if hint and not any("transform" in text for text in fit.warnings) else []
    said = " ".join(fit.warnings)
    no_tail = unmodelled_tail(fit._data) if fit.transform == "shift" and not fit._source else ""
    limits = [_only_above_the_limit(fit), infinite_mean(fit.dist), no_tail]
    limits = [text for text in limits if text and text not in said]
    return [*[purpose] * (fit.objective == "queue"), fit.message, _precision(fit), *limits, *hints]


def _only_above_the_limit(fit: FitResult) -> str:
    if not fit._reach.unseen_below():
        return ""
    terms = fit._data.terms()
    limit, top = f"{terms.window[0]:.12g}", terms.window[1]
    text = (
        f"The model holds only above {limit}, since no smaller value could be seen. Its own mean "
        "and quantiles, also when it is saved and shown, include its guess at the smaller values."
    )
    if top < math.inf or fit.dist._DISCRETE:
        return text
    text += (
        f" Of the values above {limit}, a share p exceeds `dist.isf(p * dist.sf({limit}))` in "
        f"Python, and their mean is `{limit} + dist.loss({limit}) / dist.sf({limit})`."
    )
    return text + (
        f" For a model of those values alone, subtract {limit} from each, and fit these excesses "
        "without `truncated_below`."
    ) * (not terms.has_own_windows)


def incompleteness(summary: Summary) -> str:
    if summary._complete:
        return ""
    terms = summary._terms()
    lower, upper, weights = terms.intervals.T
    right = (upper >= terms.window[1]) & terms.is_right_censored
    counts = {
        "right-censored": weights[right].sum(),
        "left-censored": weights[~right & (lower == 0)].sum(),
        "in intervals": weights[~right & (lower > 0)].sum() + terms.ticks[:, 2].sum(),
        "truncated": terms.windows[:, 2].sum(),
    }
    return ", ".join(f"{count:,.10g} {name}" for name, count in counts.items() if count > 0)


def _selection(fit: FitResult) -> Section:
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


def _model(fit: FitResult) -> Section:
    positive, whole = (getattr(each, "base", each) for each in (fit._positive, fit.dist))
    if positive.family in ("sum", "mixture", "random_sum"):
        return Section("Model", [], remark=repr(fit.dist))
    family = fit._request.row
    legend, noun, columns = family.table(positive, whole)
    digits = 4 if "alpha" in columns else 6
    cells = zip(*columns.values(), strict=True)
    rows = [[str(i), *(f"{v:.{digits}g}" for v in row)] for i, row in enumerate(cells, 1)]
    remark = f"mass at zero: {fit.dist.mass_at_zero:.6g}" if fit.dist.mass_at_zero > 0 else ""
    if fit.dist.family == "transformed":
        index = fit.dist.tail_index
        tail = f" The tail falls as a power, with the index {index:.4g}." * (index < math.inf)
        spare = int(np.argmax(fit._positive.base.alpha > 0)) if family.is_canonical else 0
        tail += f" The data have no use for the first {amount(spare, 'phase')}." * (spare > 0)
        remark = (
            "The table describes the values after the transform, which turns each value x into "
            f"{fit.dist._formula()}.{tail} {remark}"
        ).strip()
    return Section(f"Model ({legend})", [[noun, *columns], *rows], remark=remark)


def _scores(fit: FitResult) -> Section:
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


def _beside_data(fit: FitResult) -> list[Section]:
    dist, data, reach = fit.dist, fit._data, fit._reach
    summary, beside = data.summary, Beside(dist, data.compared())
    seen, rows = beside.data, []
    if summary._plain is not None:
        for order, (name, own, value) in enumerate(_moments(dist, data), 1):
            rows.append(_row(name, own, value, mark=reach.moment_mark(min(order, 2))))
    levels = np.array(
        [q for q in _QUANTILES if q == 0.5 or min(q, 1 - q) * summary._observations > 0.999]
    )
    levels = levels[~np.isnan(seen.bounds(levels)[0])]
    ends = (
        [summary.quantile(levels)] * 2
        if summary._complete and not data.fine
        else seen.bounds(levels)
    )
    for q, low, high, value in zip(levels, *ends, beside.model.ppf(levels), strict=True):
        mark = MARK * (not reach.holds(value))
        rows.append(_row(quantile_name(q), low, value, high, mark))
    if seen.end < math.inf and seen.times.size:
        end = seen.end if seen.stepped else seen.times[-1]
        share = beside.model.tails(np.array([end]))[1][0]
        rows.append(_row(f"share above {figure(end)}", seen.survival[-1], share))
    remarks = [
        "Where the data show only that a quantile lies in an interval, the difference is measured "
        "from the nearer end of that interval." * any(" to " in row[1] for row in rows),
        "The values are rounded, so to compute the data's moments, each one is spread over its "
        "rounding interval in the shape of the model's density."
        * (summary._plain is not None and not summary._complete),
        "" if fit._source else _distance(beside),
        reach.legend(*rows),
    ]
    header, remark = (
        ["", "given" if fit._source else seen.name, "model", "difference"],
        " ".join(filter(None, remarks)),
    )
    if summary._plain is not None:
        return [Section("Moments and quantiles", [header, *rows], remark=remark)]
    # Raw moments of censored or truncated values would mislead.
    given = "" if beside.model.whole else ", given a value from {:g} to {:g}".format(*seen.window)
    whole = [list(row) for row in zip(["mean", "std deviation"], reach.marked([]), strict=True)]
    return [
        Section(f"Quantiles{given}", [header, *rows], remark=remark),
        Section("Moments of the whole model", whole, False, reach.legend(*whole)),
    ]


def _moments(dist: Any, data: FitData) -> Iterator[tuple[str, float, float]]:
    """Of exact or rounded values: the name, the data's figure and the model's."""
    summary, terms = data.summary, data.nodes
    times, weights = filled_in(dist, np.concatenate([[[0, 0, terms.zeros]], terms.seen]), terms)
    shares, unit = weights / weights.sum(), float(times.max()) or 1.0
    mean = float(shares @ times)
    std = (
        summary.std()
        if summary._complete
        else unit * math.sqrt(shares @ ((times - mean) / unit) ** 2)
    )
    yield "mean", mean, dist.mean()
    yield "std deviation", std, dist.std()
    if mean > 0:
        yield "squared CV", (std / mean) ** 2, dist.scv()
    if std > 1e-3 * mean:  # below that, the third moment cancels
        standard = (times - mean) / std
        yield "skewness", float((shares * standard * standard * standard).sum()), dist.stats("s")


def _row(
    name: str, low: float, model: float, high: float | None = None, mark: str = ""
) -> list[str]:
    """The data's figure may be known only to lie from `low` to `high`."""
    high = low if high is None else high
    if high - low > _WIDE * high:
        data, nearest = f"{rounded(low)} to {rounded(high)}", min(max(model, low), high)
    else:
        data = figure(nearest := low / 2 + high / 2)
    return [name, data, figure(model) + mark, _difference(nearest, model)]


def _difference(data: float, model: float) -> str:
    if not abs(model - data) < 1000 * abs(data):  # the figures speak for themselves
        return ""
    return f"{(model - data) / abs(data):+z,.1%}"


def _distance(beside: Beside) -> str:
    if math.isnan(ks := beside.ks()):
        return ""
    level, error = beside.worst_quantile()
    text = f"The cdfs differ by up to {rounded(ks, 2) if ks > 1e-6 else 0}"
    if abs(error) >= 0.001 and len(beside.levels()) > 1:
        miss = quantile_miss(level, error)
        text += f". From the median up, the worst miss is that the model's {miss}"
    return f"{text}."


def _precision(fit: FitResult) -> str:
    if fit._nodes is None:
        return "The likelihood is computed from every value."
    if fit._nodes == 0:
        return "The likelihood is computed from the trace's summary."
    return (
        f"Fitted on a summary of {amount(fit._nodes, 'point')}, with an estimated error of "
        f"{max(fit.summary_error, 1e-15):.0e} in the log-likelihood per value."
    )
