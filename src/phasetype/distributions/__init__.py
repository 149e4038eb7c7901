"""Phase-type distributions: their families, closures, transforms and files.

`_continuous`, `_discrete`   the two kinds of model; `_model` is what they share
`_families`                  Erlang, hypoexponential, Coxian and the others
`_closures`                  the matrices of sums, mixtures, minima, maxima and the rest
`_moments`, `_loss_functions`, `_sampling`, `_mass_at_zero`   each on its topic
`_transformed`               heavy tails, by the clocks in `_transforms`
`_compound`                  the total of a Poisson number of claims
"""

from phasetype.distributions._closures import maximum, minimum, mixture
from phasetype.distributions._compound import CompoundPoisson, compound_poisson
from phasetype.distributions._continuous import PhaseType, read_empht
from phasetype.distributions._discrete import DiscretePhaseType
from phasetype.distributions._families import (
    coxian,
    erlang,
    exponential,
    geometric,
    hyper_erlang,
    hyperexponential,
    hypoexponential,
    negative_binomial,
)
from phasetype.distributions._read_file import load
from phasetype.distributions._transformed import TransformedPhaseType

__all__ = [
    "CompoundPoisson",
    "DiscretePhaseType",
    "PhaseType",
    "TransformedPhaseType",
    "compound_poisson",
    "coxian",
    "erlang",
    "exponential",
    "geometric",
    "hyper_erlang",
    "hyperexponential",
    "hypoexponential",
    "load",
    "maximum",
    "minimum",
    "mixture",
    "negative_binomial",
    "read_empht",
]
