"""The C++ engine. Statistics and log-likelihoods are per positive value."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

FINEST_LEVEL: int
CHUNK: int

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

class Distribution:
    def __init__(
        self, alpha: _Floats, rows: NDArray[np.intp], columns: NDArray[np.intp], values: _Floats
    ) -> None: ...
    @property
    def mass_at_zero(self) -> float: ...
    def evaluate(self, function: Function, arguments: _Floats, threads: int) -> _Floats: ...
    def moment(self, order: int) -> float: ...
    def variance(self) -> tuple[float, float]: ...

class Sample:
    def __init__(self, times: _Floats, weights: _Floats) -> None: ...
    @property
    def times(self) -> _Floats: ...
    @property
    def weights(self) -> _Floats: ...

class Summary:
    def __init__(self) -> None: ...
    def add(self, values: _Floats, weights: _Floats | None, threads: int) -> int: ...
    def merge(self, other: Summary) -> None: ...
    def nodes(self, level: int) -> Sample: ...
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

class Family:
    acyclic: ClassVar[Family]
    coxian: ClassVar[Family]
    general: ClassVar[Family]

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
    def iterations(self) -> int: ...
    @property
    def converged(self) -> bool: ...
    @property
    def nodes(self) -> int: ...
    @property
    def summary_error(self) -> float: ...

def estep(
    distribution: Distribution, sample: Sample, method: EStep, threads: int
) -> Statistics: ...
def fit(
    summary: Summary,
    exact: Sample | None,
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
) -> list[Fit]: ...
