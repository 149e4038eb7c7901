"""The C++ engine. Statistics and log-likelihoods are per positive value."""

from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

FINEST_LEVEL: int
CHUNK: int
SORTED_BLOCK: int
DRAWS_PER_RUN: int

def running_calls() -> int: ...
def isa() -> str: ...
def available_isas() -> list[str]: ...
def use_isa(name: str) -> None: ...

class Function:
    pdf: ClassVar[Function]
    cdf: ClassVar[Function]
    sf: ClassVar[Function]
    logpdf: ClassVar[Function]
    logcdf: ClassVar[Function]
    logsf: ClassVar[Function]
    hazard: ClassVar[Function]
    ppf: ClassVar[Function]
    isf: ClassVar[Function]
    loss1: ClassVar[Function]
    loss2: ClassVar[Function]

class Distribution:
    @property
    def phases(self) -> float: ...
    @property
    def mass_at_zero(self) -> float: ...
    @property
    def lowest(self) -> float: ...
    @property
    def highest(self) -> float: ...
    def alpha(self) -> _Floats: ...
    def exits(self) -> _Floats: ...
    def compressed_rows(self) -> tuple[_Floats, NDArray[np.intc], NDArray[np.intc]]: ...
    def evaluate(self, function: Function, arguments: _Floats, threads: int) -> _Floats: ...
    def sample(self, seed: Sequence[int], count: int, threads: int, skipped: int) -> _Floats: ...
    def transform(self, arguments: NDArray[np.complex128]) -> NDArray[np.complex128]: ...
    def moment(self, order: int, /) -> float: ...
    def factorial_moment(self, order: int, /) -> float: ...
    def central_moment(self, order: int, standardized: bool, /) -> float: ...
    def horizon(self) -> float: ...
    def spread(self) -> list[float]: ...
    def edge_after(self, edge: float, /) -> float: ...

class Cursor:
    def __init__(self, distribution: Distribution, seed: Sequence[int]) -> None: ...
    def evaluate(self, function: Function, x: float) -> float: ...
    def capsule(self) -> object: ...

class Policy:
    resume: ClassVar[Policy]
    restart: ClassVar[Policy]

def phase_type(
    alpha: _Floats,
    rows: NDArray[np.intp],
    columns: NDArray[np.intp],
    values: _Floats,
    discrete: bool,
    /,
) -> Distribution: ...
def erlang(shape: int, rate: float, /) -> Distribution: ...
def negative_binomial(successes: int, p: float, /) -> Distribution: ...
def coxian(
    rates: Sequence[float], proceed: Sequence[float], mass_at_zero: float, /
) -> Distribution: ...
def tabulated(masses: _Floats, tail: Distribution | None, beyond: float, /) -> Distribution: ...
def sum(parts: Sequence[Distribution], /) -> Distribution: ...
def mixture(parts: Sequence[Distribution], weights: Sequence[float], /) -> Distribution: ...
def minimum(parts: Sequence[Distribution], /) -> Distribution: ...
def maximum(parts: Sequence[Distribution], /) -> Distribution: ...
def scaled(model: Distribution, factor: float, /) -> Distribution: ...
def random_sum(term: Distribution, count: Distribution, /) -> Distribution: ...
def poisson_count(model: Distribution, rate: float, /) -> Distribution: ...
def residual(model: Distribution, age: float, /) -> Distribution: ...
def equilibrium(model: Distribution, /) -> Distribution: ...
def with_failures(
    work: Distribution, rate: float, repair: Distribution, policy: Policy, /
) -> Distribution: ...

class BusyMethod:
    automatic: ClassVar[BusyMethod]
    truncation: ClassVar[BusyMethod]
    inversion: ClassVar[BusyMethod]

def busy_period(
    service: Distribution, rate: float, level: float, bound: float, method: BusyMethod, /
) -> Distribution: ...
def simulate_repairs(
    machines: int,
    failure_rate: float,
    repair_rate: float,
    start: int,
    duration: float,
    seed: Sequence[int],
    /,
) -> tuple[_Floats, _Floats]: ...

class Sample:
    @property
    def times(self) -> _Floats: ...
    @property
    def weights(self) -> _Floats: ...

class Summary:
    def __init__(self) -> None: ...
    def add(
        self, values: _Floats, weights: _Floats | None, threads: int, origin: float = 0.0
    ) -> int: ...
    def merge(self, other: Summary) -> None: ...
    def nodes(self, level: int) -> Sample: ...
    def cumulative(self) -> Sample: ...
    def quantile(self, probability: float) -> float: ...
    def state(self) -> _Floats: ...
    @staticmethod
    def from_state(state: _Floats) -> Summary: ...
    @property
    def count(self) -> int: ...
    @property
    def zero_weight(self) -> float: ...
    @property
    def positive_weight(self) -> float: ...
    @property
    def smallest(self) -> float: ...
    @property
    def largest(self) -> float: ...

#: For each line its five numbers, its summary and any kept values and weights; the rows; and the
#: weight that is truncated below. None if a number is out of range.
_Routed = tuple[list[tuple[list[float], Summary, _Floats, _Floats]], _Floats, float] | None

def check_columns(columns: tuple[object, ...], threads: int = 1) -> tuple[bool, float]: ...
def sort_columns(
    columns: tuple[object, ...], keeps_values: bool, threads: int
) -> list[_Routed]: ...
def strong_dependence(values: _Floats) -> tuple[float, float] | None: ...
def route_rows(rows: _Floats, sign: float) -> _Routed: ...

class Stretches:
    def __init__(self, rows: _Floats, cells: int) -> None: ...
    def counts(self, masses: _Floats) -> _Floats: ...

def self_consistent(
    values: Stretches, windows: Stretches, model: _Floats, prior: float, tolerance: float
) -> _Floats: ...

class StationRules:
    def __init__(
        self, servers: Sequence[int], every: float, phase: float, capacity: int, service_batch: int
    ) -> None: ...

class Traffic:
    @property
    def arrived(self) -> float: ...
    @property
    def lost(self) -> float: ...
    @property
    def abandoned(self) -> float: ...
    @property
    def work(self) -> float: ...
    @property
    def time(self) -> float: ...

class Station:
    def __init__(self, rules: StationRules) -> None: ...
    def serve(
        self,
        gaps: _Floats,
        services: _Floats,
        patience: _Floats | None,
        with_sojourns: bool,
        threads: int,
    ) -> tuple[_Floats, _Floats]: ...
    @property
    def traffic(self) -> Traffic: ...
    @property
    def backlog(self) -> float: ...

class Simulation:
    def __init__(
        self,
        gaps: Distribution,
        service: Distribution,
        patience: Distribution | None,
        batch: Distribution | None,
        rules: StationRules,
        seed: Sequence[int],
        replications: int,
        with_census: bool,
        process: ArrivalProcess | None,
        /,
    ) -> None: ...
    def advance(self, customers: int, recorded: bool, threads: int, /) -> None: ...
    def records(self) -> list[tuple[Traffic, Summary, Summary]]: ...
    def census(self) -> _Floats: ...

class ArrivalProcess:
    def __init__(self, streams: Sequence[tuple[_Floats, _Floats]], /) -> None: ...
    def equilibria(self) -> list[tuple[float, _Floats, _Floats]]: ...
    def loglik(self, gaps: _Floats, /) -> float: ...

class ArrivalPath:
    def __init__(self, process: ArrivalProcess, seed: Sequence[int], /) -> None: ...
    def draw(self, count: int, /) -> _Floats: ...

def mean_times(flows: _Floats, leaving: _Floats, /) -> _Floats: ...

class ArrivalSearch:
    def __init__(self, gaps: _Floats, family: int, seed: int, /) -> None: ...
    def grow(
        self, renewal: tuple[_Floats, _Floats] | None, is_wanted: bool, threads: int, /
    ) -> None: ...
    def score(self, states: int, threads: int, /) -> float: ...
    def polished(self, states: int, threads: int, /) -> tuple[_Floats, _Floats, int, bool]: ...

class ReplaysByLoad:
    def __init__(self, factors: _Floats, servers: int, /) -> None: ...
    def serve(self, gaps: _Floats, services: _Floats, threads: int, /) -> None: ...
    def figures(self, levels: _Floats, /) -> _Floats: ...

class SemiMarkovQueues:
    def __init__(
        self, regimes: int, phases: int, servers: int, rates: _Floats, levels: _Floats, /
    ) -> None: ...
    def figures(self, alpha: _Floats, rates: _Floats, P: _Floats, threads: int, /) -> _Floats: ...

class Inflow:
    def __init__(self, gaps: Distribution, /) -> None: ...
    @staticmethod
    def of_process(D0: _Floats, D1: _Floats, /) -> Inflow: ...

class PhPhC:
    def __init__(
        self,
        inflow: Inflow,
        service: Distribution,
        servers: int,
        places: int | None,
        threads: int,
        /,
    ) -> None: ...
    def lost_and_admitted(self) -> tuple[float, float]: ...
    def waiting_time(self, threads: int, /) -> Distribution: ...
    def number_in_system(self, threads: int, /) -> Distribution: ...

class ReducedQueue:
    def __init__(
        self,
        gaps: tuple[_Floats, _Floats, _Floats],
        service: tuple[_Floats, _Floats, _Floats],
        costs: _Floats,
        servers: int,
        states: int,
        /,
    ) -> None: ...
    @property
    def states(self) -> int: ...
    def offered_wait(
        self, lowest: int, widths: _Floats, staying: _Floats, threads: int, /
    ) -> tuple[_Floats, _Floats]: ...
    def levels(
        self, lowest: int, places: int, leaving: float, widths: _Floats, threads: int, /
    ) -> tuple[_Floats, _Floats, _Floats]: ...

def finite_capacity_wait(
    departures: Distribution, found: _Floats, at_once: float, /
) -> Distribution: ...
def priority_time(
    classes: Sequence[tuple[float, Distribution, float, float]],
    index: int,
    preemptive: bool,
    sojourn: bool,
    /,
) -> Distribution: ...

class PrioritySimulation:
    def __init__(
        self,
        rates: Sequence[float],
        services: Sequence[Distribution],
        servers: int,
        preemptive: bool,
        seed: Sequence[int],
        replications: int,
        /,
    ) -> None: ...
    def advance(self, customers: int, recorded: bool, threads: int, /) -> None: ...
    def records(self, index: int, /) -> list[tuple[Summary, Summary, float, float]]: ...

class Observations:
    def __init__(
        self, times: _Floats, weights: _Floats, intervals: _Floats, discrete: bool
    ) -> None: ...

class SummarizedTrace:
    def __init__(
        self, values: Summary, lines: Sequence[tuple[Sequence[float], Summary]], intervals: _Floats
    ) -> None: ...

class Family:
    acyclic: ClassVar[Family]
    coxian: ClassVar[Family]
    general: ClassVar[Family]
    hyperexponential: ClassVar[Family]
    hyper_erlang: ClassVar[Family]
    erlang: ClassVar[Family]
    hypoexponential: ClassVar[Family]

class Method:
    accelerated: ClassVar[Method]
    em: ClassVar[Method]
    em_runge_kutta: ClassVar[Method]

class Transform:
    pareto: ClassVar[Transform]
    weibull: ClassVar[Transform]
    lognormal: ClassVar[Transform]
    loglogistic: ClassVar[Transform]
    gompertz: ClassVar[Transform]
    shift: ClassVar[Transform]

class EStep:
    uniformization: ClassVar[EStep]
    runge_kutta: ClassVar[EStep]

class Statistics:
    @property
    def loglik(self) -> float: ...
    @property
    def starts(self) -> _Floats: ...
    @property
    def time(self) -> _Floats: ...
    @property
    def jumps(self) -> _Floats: ...
    @property
    def exits(self) -> _Floats: ...

class Fit:
    @property
    def alpha(self) -> _Floats: ...
    @property
    def jumps(self) -> _Floats: ...
    @property
    def exits(self) -> _Floats: ...
    @property
    def loglik(self) -> float: ...
    @property
    def branches(self) -> list[tuple[float, int, float]]: ...
    @property
    def iterations(self) -> int: ...
    @property
    def gains(self) -> list[float]: ...
    @property
    def converged(self) -> bool: ...
    @property
    def nodes(self) -> int: ...
    @property
    def summary_error(self) -> float: ...

def climb_transformed(
    transform: Transform,
    *,
    low: list[float],
    high: list[float],
    middle: float,
    ceiling: float,
    times: _Floats,
    weights: _Floats,
    intervals: _Floats,
    starts: list[tuple[list[float], Distribution]],
    coxian: bool,
    iteration_limit: int,
    tolerance: float,
    threads: int,
) -> list[tuple[list[float], Fit]]: ...
def unsorted_estep(
    distribution: Distribution, values: _Floats, threads: int
) -> Statistics | None: ...
def estep(
    distribution: Distribution, observations: Observations, method: EStep, threads: int
) -> Statistics: ...
def fit(
    evidence: SummarizedTrace,
    exact: Observations | None,
    *,
    family: Family,
    method: Method,
    fewest_phases: int,
    most_phases: int,
    init: Distribution | None,
    random_starts: int | None,
    iteration_limit: int,
    tolerance: float,
    seed: int,
    threads: int,
    report: Callable[[int, int, float, float], object] | None,
    shapes: Sequence[int],
    branches: int,
    size_bias: float,
    rough: bool,
) -> list[Fit]: ...

class ChainRecord:
    @property
    def sizes(self) -> _Floats: ...
    @property
    def logliks(self) -> _Floats: ...
    @property
    def weights(self) -> _Floats: ...
    @property
    def means(self) -> _Floats: ...
    @property
    def shapes(self) -> _Floats: ...
    @property
    def tallies(self) -> list[tuple[int, int]]: ...
    @property
    def expected_mean(self) -> float: ...
    @property
    def search_missed(self) -> bool: ...

def sample_posterior(
    groups: _Floats,
    intervals: _Floats,
    *,
    sizes: Sequence[float],
    concentrations: Sequence[float],
    alpha: float,
    beta: float,
    theta: float,
    tail: float,
    tail_scale: float,
    paper: bool,
    splits: bool,
    births: bool,
    leaps: bool,
    chains: int,
    burn_in: int,
    sweeps: int,
    thin: int,
    seed: Sequence[int],
    threads: int,
    report: Callable[[int, int, float], object] | None,
) -> list[ChainRecord]: ...

class Subject:
    service_time: ClassVar[Subject]
    number_in_system: ClassVar[Subject]
    waiting_time: ClassVar[Subject]
    sojourn_time: ClassVar[Subject]
    busy_period: ClassVar[Subject]

class PredictiveFunction:
    density: ClassVar[PredictiveFunction]
    cdf: ClassVar[PredictiveFunction]
    sf: ClassVar[PredictiveFunction]

class PredictiveDistribution:
    def __init__(
        self,
        subject: Subject,
        weights: _Floats,
        means: _Floats,
        shapes: _Floats,
        atoms: _Floats,
        rates: _Floats,
        threads: int,
        /,
    ) -> None: ...
    def average(self, reading: PredictiveFunction, points: _Floats, threads: int, /) -> _Floats: ...
    def quantiles(
        self, reading: PredictiveFunction, points: _Floats, threads: int, /
    ) -> _Floats: ...
    def each(self, reading: PredictiveFunction, points: _Floats, threads: int, /) -> _Floats: ...
    def each_quantile(
        self, reading: PredictiveFunction, points: _Floats, threads: int, /
    ) -> _Floats: ...
