"""The C++ engine. Statistics and log-likelihoods are per positive value."""

from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

FINEST_LEVEL: int
CHUNK: int
DRAWS_PER_RUN: int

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
def coxian(rates: Sequence[float], proceed: Sequence[float], /) -> Distribution: ...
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
    def add(self, values: _Floats, weights: _Floats | None, threads: int) -> int: ...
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
        /,
    ) -> None: ...
    def advance(self, customers: int, recorded: bool, threads: int, /) -> None: ...
    def records(self) -> list[tuple[Traffic, Summary, Summary]]: ...
    def census(self) -> _Floats: ...

class PhPhC:
    def __init__(
        self,
        gaps: Distribution,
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

def countdown(departures: Distribution, found: _Floats, at_once: float, /) -> Distribution: ...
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

class Evidence:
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

def estep(
    distribution: Distribution, observations: Observations, method: EStep, threads: int
) -> Statistics: ...
def fit(
    evidence: Evidence,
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

def sample_posterior(
    groups: _Floats,
    *,
    sizes: Sequence[float],
    concentrations: Sequence[float],
    alpha: float,
    beta: float,
    theta: float,
    paper: bool,
    splits: bool,
    births: bool,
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

class Reading:
    density: ClassVar[Reading]
    cdf: ClassVar[Reading]
    sf: ClassVar[Reading]

class Ensemble:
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
    def average(self, reading: Reading, points: _Floats, threads: int, /) -> _Floats: ...
    def quantiles(self, reading: Reading, points: _Floats, threads: int, /) -> _Floats: ...
    def each(self, reading: Reading, points: _Floats, threads: int, /) -> _Floats: ...
    def each_quantile(self, reading: Reading, points: _Floats, threads: int, /) -> _Floats: ...
