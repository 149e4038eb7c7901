"""The parameters of a fitted model as a table, in the form that suits its family.

Each function takes the model given that it is not zero, and the whole model. A model that lacks the
form, as that of a trace of zeros does, is shown by its matrices.
"""

from typing import Any, NamedTuple

import numpy as np


class ModelTable(NamedTuple):
    #: How a duration comes about, and what a row stands for.
    legend: str
    noun: str
    columns: dict[str, Any]


def matrices(_: Any, whole: Any) -> ModelTable:
    matrix = "the probabilities T of a step" if whole._DISCRETE else "sub-generator T"
    columns = {f"to {j}": column for j, column in enumerate(whole.T.T, 1)}
    legend = f"start probabilities alpha and {matrix}"
    return ModelTable(legend, "phase", {"alpha": whole.alpha} | columns)


def branches(positive: Any, whole: Any) -> ModelTable:
    params = positive.params
    if params.keys().isdisjoint({"rate", "rates"}):
        return matrices(positive, whole)
    rates = np.atleast_1d(params.get("rates", params.get("rate")))
    shapes = params.get("shapes", params.get("shape", 1)) * np.ones(rates.size)
    weights = params.get("weights", np.ones(1)) * (1 - whole.mass_at_zero)
    columns = {"probability": weights, "stages": shapes, "rate": rates, "mean time": shapes / rates}
    return ModelTable("choose a branch, then pass through its stages", "branch", columns)


def in_a_row(positive: Any, whole: Any) -> ModelTable:
    if (rates := positive.params.get("rates")) is None:
        return matrices(positive, whole)
    return ModelTable("pass through every phase", "phase", {"rate": rates, "mean time": 1 / rates})


def canonical(positive: Any, whole: Any) -> ModelTable:
    """A match of moments is acyclic too, but may be a mixture of Erlangs, or have no named form."""
    if positive.family is not None:
        return branches(positive, whole)
    rates = -np.diag(whole.T)
    if not np.array_equal(whole.T, np.diag(rates[:-1], 1) - np.diag(rates)):
        return matrices(positive, whole)
    columns = {"start probability": whole.alpha, "rate": rates, "mean time": 1 / rates}
    return ModelTable("start in a phase, then pass through it and all later ones", "phase", columns)


def coxian(_: Any, whole: Any) -> ModelTable:
    rates = -np.diag(whole.T)
    proceed = np.append(np.diag(whole.T, 1), 0) / rates
    columns = {"rate": rates, "mean time": 1 / rates, "proceed probability": proceed}
    legend = "start in phase 1; after each phase, proceed to the next or finish"
    return ModelTable(legend, "phase", columns)
