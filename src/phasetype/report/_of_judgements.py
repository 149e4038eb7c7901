"""The findings on how good a fit is: its distances, its test, and its bootstrap intervals."""

import itertools
import math

import numpy as np

from phasetype._text import Section, amount, figure
from phasetype.fitting import BootstrapResult, GoodnessOfFit, Measures
from phasetype.fitting._distances import quantile_miss, quantile_name
from phasetype.report._findings import Findings

#: A statistic may be a large array.
_MOST_FIGURES = 1000


def of_measures(measures: Measures) -> Findings:
    answer = []
    distances = {
        "area between cdfs": measures.area,
        "Kolmogorov-Smirnov": measures.ks,
        "Anderson-Darling": measures.ad,
    }
    errors = {f"moment {k}": error for k, error in enumerate(measures.moment_errors, 1)}
    if not math.isnan(measures.ks):
        answer.append(
            "In the share of values up to any length, the model and the data differ by at most "
            f"about {round(100 * measures.ks, 4):.2g} percentage points."
        )
    if not math.isnan(measures.tail_level):
        errors[quantile_name(measures.tail_level)] = measures.tail_error
    if not math.isnan(measures.worst_level):
        miss = quantile_miss(measures.worst_level, measures.worst_error)
        answer.append(f"From the median up, the worst is that the model's {miss}.")
        errors[f"worst, in the {quantile_name(measures.worst_level)}"] = measures.worst_error
    scores = {"log-likelihood": measures.loglik, "AIC": measures.aic, "BIC": measures.bic}
    sections = [
        Section("Distances", [[name, figure(x)] for name, x in distances.items()], False),
        Section("Relative errors", [[name, figure(x)] for name, x in errors.items()], False),
        Section("Scores", [[name, f"{x:.2f}"] for name, x in scores.items()], False),
    ]
    return Findings("The model against the data", [" ".join(answer)] * bool(answer), [], sections)


def of_test(test: GoodnessOfFit) -> Findings:
    verdict, table = test._verdict(), test._section()
    sections = [table._replace(title="Statistics")]
    return Findings(table.title, verdict[:1], [], sections, notes=verdict[1:])


def of_bootstrap(result: BootstrapResult) -> Findings:
    columns = [*map(np.asarray, (result.estimate, result.low, result.high, result.standard_error))]
    estimate, low, high, _ = columns
    level, open_ones = f"{100 * result.confidence:g}%", int(np.isnan(low).sum())
    rows = [["", "estimate", "low", "high", "standard error"]]
    for index in itertools.islice(np.ndindex(estimate.shape), _MOST_FIGURES):
        label = str(list(index)) if index else "statistic"
        rows.append([label, *(figure(column[index]) for column in columns)])
    if estimate.size != 1:
        answer = f"The statistic has {amount(estimate.size, 'figure')}."
    else:
        answer = f"The estimate is {figure(estimate.item())}."
    if estimate.size == 1 and not open_ones:
        answer += f" Its {level} interval runs from {figure(low.item())} to {figure(high.item())}."
    doubt = "The data do not determine a figure that has no interval in the table."
    return Findings(
        f"Bootstrap of {amount(len(result.values), 'replicate')}",
        [answer],
        [],
        [Section(f"Estimates and their {level} intervals", rows)],
        [doubt] * bool(open_ones),
        [f"The table has the first {_MOST_FIGURES:,} figures."] * (estimate.size > _MOST_FIGURES),
    )
