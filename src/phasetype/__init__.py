"""Phase-type distributions, fitted to traces of any size."""

from phasetype import _core
from phasetype.distributions import (
    DiscretePhaseType,
    PhaseType,
    coxian,
    erlang,
    exponential,
    geometric,
    hyper_erlang,
    hyperexponential,
    hypoexponential,
    load,
    maximum,
    minimum,
    mixture,
    negative_binomial,
    read_empht,
)
from phasetype.fitting import (
    BootstrapResult,
    Candidate,
    Comparison,
    EStepResult,
    FitResult,
    FitWarning,
    Measures,
    Progress,
    approximate,
    bootstrap,
    compare,
    estep,
    fit,
    judge,
    match_moments,
)
from phasetype.traces import Summary, Trace, read_trace, summarize

__version__ = "0.1.0"

__all__ = [
    "BootstrapResult",
    "Candidate",
    "Comparison",
    "DiscretePhaseType",
    "EStepResult",
    "FitResult",
    "FitWarning",
    "Measures",
    "PhaseType",
    "Progress",
    "Summary",
    "Trace",
    "approximate",
    "bootstrap",
    "compare",
    "coxian",
    "erlang",
    "estep",
    "exponential",
    "fit",
    "geometric",
    "hyper_erlang",
    "hyperexponential",
    "hypoexponential",
    "instruction_set",
    "judge",
    "load",
    "match_moments",
    "maximum",
    "minimum",
    "mixture",
    "negative_binomial",
    "read_empht",
    "read_trace",
    "summarize",
]


def instruction_set() -> str:
    """The kernels in use: "baseline", "avx2" or "avx512". `PHASETYPE_ISA` overrides the choice."""
    return _core.isa()
