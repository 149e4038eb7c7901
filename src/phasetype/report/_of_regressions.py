"""The findings on regressions."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from phasetype import plots
from phasetype._text import Section, amount, listing, printable
from phasetype.fitting import RegressionResult
from phasetype.report._findings import Findings, Plot, rough
from phasetype.report._of_fits import FUNCTIONS, MOST_CURVES, showing, typical

_EFFECTS = Plot("Effects", "An interval that crosses the line may be no effect.", plots.effects)
_AT_MEANS = "The curves are for a case whose covariates are at their means."


def _factors(result: RegressionResult) -> Section:
    with np.errstate(over="ignore"):
        factors = np.exp(np.column_stack([result.coefficients, result.intervals()]))
    rows = [
        [name, *(f"{each:.6g}" if error < math.inf else "-" for each in row)]
        for name, row, error in zip(result.names, factors, result.standard_errors, strict=True)
    ]
    remark = "Each is for one unit more of a number, or for a category against its reference."
    if result.transform is None:
        remark += " The mean and every quantile are divided by it."
    return Section(
        "Factors on the rates", [["", "factor", "[0.025", "0.975]"], *rows], remark=remark
    )


def _verdict(result: RegressionResult) -> str:
    names, clear = np.array(result.names), result.pvalues < 0.05
    groups = {
        "Durations get shorter with {}.": clear & (result.coefficients > 0),
        "Durations get longer with {}.": clear & (result.coefficients < 0),
        "At the 5% level, the data show no effect of {}.": result.pvalues >= 0.05,
        "The data do not bound the effect of {}.": np.isnan(result.pvalues),
    }
    return " ".join(text.format(listing(names[own])) for text, own in groups.items() if own.any())


def of_regression(result: RegressionResult) -> Findings:
    facts, coefficients = result._sections()
    answer, shown, notes = [_verdict(result)], showing(result, _EFFECTS), result._notes()
    if np.isfinite(result.standard_errors).all():  # or the model at the means is arbitrary
        index = getattr(model := result._typical, "tail_index", math.inf)
        tail = f" The tail falls as a power, with the index {rough(index)}." * (index < math.inf)
        answer.append(f"Take a case with the covariates' means. {typical(model)}{tail}")
        shown += showing(model, *FUNCTIONS)
        notes.append(_AT_MEANS)
    title = f"Phase-type regression of {amount(result.n, 'value')}"
    sections = [coefficients, _factors(result), facts]
    return Findings(title, answer, shown, sections, result.warnings, notes)


def of_regressions(named: Mapping[str, RegressionResult], failures: Sequence[str]) -> Findings:
    """One for each group of rows."""
    fits = {printable(name): fit for name, fit in named.items()}
    largest = sorted(fits, key=lambda name: -fits[name].n)[:MOST_CURVES]
    notes = dict.fromkeys(note for fit in fits.values() for note in fit._notes())
    return Findings(
        f"Phase-type regressions of {amount(len(fits), 'group')}",
        [f"{name}: {_verdict(fit)}" for name, fit in fits.items()],
        [
            _EFFECTS._replace(name=f"Effects, {name}", draw=partial(plots.effects, fits[name]))
            for name in largest
        ],
        [
            section._replace(title=f"{section.title}, {name}")
            for name, fit in fits.items()
            for section in fit._sections()[::-1]
        ],
        [*failures, *(f"{name}: {text}" for name, fit in fits.items() for text in fit.warnings)],
        [
            *notes,
            *[f"The plots show the {MOST_CURVES} largest groups."] * (len(fits) > MOST_CURVES),
        ],
    )
