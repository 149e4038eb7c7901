"""The ways to make a model: families from numbers, and closures from other models."""

from collections.abc import Callable
from typing import Any, NamedTuple

import phasetype as ph
from phasetype.distributions._recipe import MAKERS
from phasetype.ui._fields import Field, matrix, number, numbers, text, whole, wholes


class Maker(NamedTuple):
    title: str
    explanation: str
    fields: tuple[Field, ...]
    #: Takes the fields by name. By default it is the maker of the recipe that has this key.
    make: Callable[..., Any] | None = None


def _model(name: str, hint: str = "") -> Field:
    return Field(name, whole, hint, "model")


_RATE = Field("rate", number, "such as 2.5 or 1/60")
_RATES = Field("rates", numbers, "such as 1, 5")
_WEIGHTS = Field("weights", numbers, "they sum to 1, such as 0.3, 0.7")
_P = Field("p", number, "the probability of a success")
_ALPHA = Field("alpha", numbers, "start probabilities, such as 0.4, 0.6")
_PARTS = Field("parts", whole, "two or more; each is an independent copy", "models")

FAMILIES = {
    "exponential": Maker("Exponential", "One phase.", (_RATE,)),
    "erlang": Maker("Erlang", "Equal phases in a row.", (Field("shape", whole, "how many"), _RATE)),
    "hypoexponential": Maker("Hypoexponential", "Phases in a row.", (_RATES,)),
    "hyperexponential": Maker("Hyperexponential", "One of several phases.", (_WEIGHTS, _RATES)),
    "hyper_erlang": Maker(
        "Hyper-Erlang",
        "One of several Erlang distributions.",
        (_WEIGHTS, Field("shapes", wholes, "such as 1, 4"), _RATES),
    ),
    "coxian": Maker(
        "Coxian",
        "Phases in a row, which may end after each.",
        (
            _RATES,
            Field("proceed", numbers, "the probability of going on, for all but the last"),
            Field(
                "mass_at_zero",
                number,
                "optional: the probability of leaving before the first phase",
            ),
        ),
    ),
    "matrix": Maker(
        "Matrix",
        "Any phase-type distribution. What alpha lacks of 1 is mass at zero.",
        (_ALPHA, Field("T", matrix, "the sub-generator, one row a line", "area")),
        ph.PhaseType,
    ),
    "moments": Maker(
        "Moments",
        "The smallest acyclic distribution that has them.",
        (Field("moments", numbers, "E[X], and perhaps E[X²] and E[X³]"),),
        ph.match_moments,
    ),
    "geometric": Maker("Geometric", "The trials up to a success.", (_P,)),
    "negative_binomial": Maker(
        "Negative binomial", "The trials up to so many successes.", (Field("successes", whole), _P)
    ),
    "discrete_matrix": Maker(
        "Discrete matrix",
        "The steps that a Markov chain takes until it is absorbed.",
        (_ALPHA, Field("T", matrix, "the probabilities of a step, one row a line", "area")),
        ph.DiscretePhaseType,
    ),
    "mmpp": Maker(
        "MMPP",
        "Poisson arrivals whose rate follows a Markov chain.",
        (Field("Q", matrix, "the chain's generator, one row a line", "area"), _RATES),
        ph.mmpp,
    ),
    "arrival_process": Maker(
        "Arrival process",
        "Any Markovian arrival process. Each row of D0 + D1 sums to zero.",
        (
            Field("D0", matrix, "the rates without an arrival, one row a line", "area"),
            Field("D1", matrix, "those with an arrival", "area"),
        ),
        ph.MarkovianArrivalProcess,
    ),
}

CLOSURES = {
    "sum": Maker("Sum", "One after the other.", (_PARTS,)),
    "mixture": Maker("Mixture", "One of them, chosen at random.", (_PARTS, _WEIGHTS)),
    "minimum": Maker("Minimum", "All at once, until the first ends.", (_PARTS,)),
    "maximum": Maker("Maximum", "All at once, until the last ends.", (_PARTS,)),
    "scaled": Maker("Scaled", "Times a number.", (_model("model"), Field("factor", number))),
    "random_sum": Maker(
        "Random sum",
        "The sum of a random number of copies.",
        (_model("term"), _model("count", "a discrete model")),
    ),
    "geometric_sum": Maker(
        "Geometric sum",
        "Repeated until it succeeds.",
        (_model("term"), _P),
        lambda term, p: term.geometric_sum(p),
    ),
    "residual": Maker(
        "Residual", "The time left at an age.", (_model("model"), Field("age", number))
    ),
    "equilibrium": Maker("Equilibrium", "The time left at a random moment.", (_model("model"),)),
    "with_failures": Maker(
        "With failures",
        "The time to complete work that fails now and then.",
        (
            _model("work"),
            Field("rate", number, "of failures"),
            _model("repair"),
            Field("policy", text, "after a repair", "choice", ("resume", "restart")),
        ),
    ),
    "poisson_count": Maker(
        "Poisson count", "The number of Poisson events during it.", (_model("model"), _RATE)
    ),
    "superpose": Maker(
        "Superposition",
        "The arrivals of independent sources together.",
        (Field("sources", whole, "arrival processes, or times between arrivals", "models"),),
        lambda sources: ph.superpose(sources),
    ),
    "thin": Maker(
        "Thinning",
        "Each arrival is kept at random.",
        (_model("arrivals"), Field("p", number, "the share kept")),
        lambda arrivals, p: ph.superpose(arrivals).thin(p),
    ),
}


def make(kind: str, arguments: dict[str, Any]) -> Any:
    maker = (FAMILIES | CLOSURES)[kind]
    for field in maker.fields:
        if field.name not in arguments and not field.hint.startswith("optional"):
            raise ValueError(f"{field.label} is empty. Fill it in.")
    return (maker.make or MAKERS[kind])(**arguments)
