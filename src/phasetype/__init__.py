"""Phase-type distributions, fitted to traces of any size."""

from phasetype import _core
from phasetype._errors import LimitError
from phasetype._warnings import QueueWarning
from phasetype.arrivals import MarkovianArrivalProcess, mmpp, superpose
from phasetype.distributions import (
    CompoundPoisson,
    DiscretePhaseType,
    PhaseType,
    TransformedPhaseType,
    compound_poisson,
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
    FitTable,
    FitWarning,
    GoodnessOfFit,
    Measures,
    Progress,
    RegressionResult,
    approximate,
    bootstrap,
    compare,
    estep,
    fit,
    fit_many,
    goodness_of_fit,
    judge,
    match_moments,
    regress,
)
from phasetype.planning import ArrivalFit, Plan, Workload, fit_arrivals, plan, read_workload
from phasetype.queues import (
    BusyPeriod,
    ChangePoint,
    ComputedTime,
    EventLog,
    LongestQueue,
    MachineEstimate,
    ObservedTime,
    PriorityClass,
    PriorityQueue,
    PriorityRun,
    PriorityTime,
    Queue,
    QueueRun,
    RateEstimate,
    Repairman,
    Schedule,
    change_point,
    estimate_machines,
    estimate_rates,
    fewest_servers,
    highest_arrival_rate,
    read_event_log,
)
from phasetype.traces import (
    Summary,
    Trace,
    TraceFile,
    TraceWarning,
    load_summary,
    open_trace,
    read_trace,
    summarize,
)
lazy import phasetype.datasets as datasets
lazy import phasetype.plots as plots
lazy from phasetype.bayes import Posterior, Prior, load_posterior, posterior
lazy from phasetype.report import save_report

__version__ = "0.1.0"

__all__ = [
    "ArrivalFit",
    "BootstrapResult",
    "BusyPeriod",
    "Candidate",
    "ChangePoint",
    "Comparison",
    "CompoundPoisson",
    "ComputedTime",
    "DiscretePhaseType",
    "EStepResult",
    "EventLog",
    "FitResult",
    "FitTable",
    "FitWarning",
    "GoodnessOfFit",
    "LimitError",
    "LongestQueue",
    "MachineEstimate",
    "MarkovianArrivalProcess",
    "Measures",
    "ObservedTime",
    "PhaseType",
    "Plan",
    "Posterior",
    "Prior",
    "PriorityClass",
    "PriorityQueue",
    "PriorityRun",
    "PriorityTime",
    "Progress",
    "Queue",
    "QueueRun",
    "QueueWarning",
    "RateEstimate",
    "RegressionResult",
    "Repairman",
    "Schedule",
    "Summary",
    "Trace",
    "TraceFile",
    "TraceWarning",
    "TransformedPhaseType",
    "Workload",
    "approximate",
    "bootstrap",
    "change_point",
    "compare",
    "compound_poisson",
    "coxian",
    "datasets",
    "erlang",
    "estep",
    "estimate_machines",
    "estimate_rates",
    "exponential",
    "fewest_servers",
    "fit",
    "fit_arrivals",
    "fit_many",
    "geometric",
    "goodness_of_fit",
    "highest_arrival_rate",
    "hyper_erlang",
    "hyperexponential",
    "hypoexponential",
    "instruction_set",
    "judge",
    "load",
    "load_posterior",
    "load_summary",
    "match_moments",
    "maximum",
    "minimum",
    "mixture",
    "mmpp",
    "negative_binomial",
    "open_trace",
    "plan",
    "plots",
    "posterior",
    "read_empht",
    "read_event_log",
    "read_trace",
    "read_workload",
    "regress",
    "save_report",
    "summarize",
    "superpose",
]


def instruction_set() -> str:
    """Return the name of the vector instructions that the engine uses.

    The engine takes the widest that the CPU has, unless the environment variable
    ``PHASETYPE_ISA`` names another. The last digits of a result can depend on the choice.

    Returns
    -------
    {"baseline", "avx2", "avx512", "neon"}
        The first three are for x86-64, and the last for 64-bit ARM.

    Examples
    --------
    >>> import phasetype as ph
    >>> ph.instruction_set() in {"baseline", "avx2", "avx512", "neon"}
    True
    """
    return _core.isa()
