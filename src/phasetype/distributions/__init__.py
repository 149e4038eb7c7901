"""Phase-type distributions: their families, closures and files."""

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
