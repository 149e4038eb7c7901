"""The continuous phase-type distribution."""

import math
import numbers
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from phasetype import _core
from phasetype._checks import (
    FilePath,
    choice,
    positive_number,
    real_number,
    whole_between,
)
from phasetype._errors import reworded
from phasetype.distributions import _ciw_and_empht
from phasetype.distributions._discrete import DiscretePhaseType
from phasetype.distributions._model import Model, require_model
from phasetype.distributions._recipe import Recipe, maker, remake

_POLICIES = {"resume": _core.Policy.resume, "restart": _core.Policy.restart}
_SCALE_FAMILIES = {
    "exponential": "rate",
    "erlang": "rate",
    "hypoexponential": "rates",
    "hyperexponential": "rates",
    "hyper_erlang": "rates",
    "coxian": "rates",
}


class _Support(dict[str, Any]):
    """A method to users of frozen distributions, and a dictionary to `make_distribution`."""

    def __call__(self) -> tuple[float, float]:
        return 0.0, math.inf


class PhaseType(Model):
    """The time until a Markov chain with start `alpha` and sub-generator `T` is absorbed.

    `T` is dense or a `scipy.sparse` matrix. Where `alpha` sums to less than one, the rest is mass
    at zero. The object is immutable, and its methods follow frozen `scipy.stats` distributions:
    they take arrays of any shape, and return NaN for NaN and for probabilities outside [0, 1].
    """

    __slots__ = ()
    _DISCRETE = False

    def pdf(self, x: ArrayLike) -> Any:
        """The density of the continuous part; it integrates to 1 - mass_at_zero."""
        return self._evaluate(_core.Function.pdf, x, "x")

    def logpdf(self, x: ArrayLike) -> Any:
        """The logarithm of `pdf`, finite also where that underflows."""
        return self._evaluate(_core.Function.logpdf, x, "x")

    def hazard(self, x: ArrayLike) -> Any:
        """`pdf / sf`. At infinity it is its limit, the rate at which the tail decays."""
        return self._evaluate(_core.Function.hazard, x, "x")

    def laplace(self, s: ArrayLike) -> Any:
        """E[exp(-s X)], for real or complex s. Where it diverges: inf, or NaN if s is complex."""
        return self._transform(s, "s")

    def loss(self, x: ArrayLike, order: int = 1) -> Any:
        """E[max(X - x, 0)] for order 1, and E[max(X - x, 0)^2] / 2 for order 2."""
        first = whole_between(order, "the order of a loss function", 1, 2) == 1
        return self._evaluate(_core.Function.loss1 if first else _core.Function.loss2, x, "x")

    @property
    def support(self) -> _Support:
        """`support()` is (0, inf)."""
        return _Support(endpoints=(0.0, math.inf), inclusive=(True, False))

    def __mul__(self, factor: float) -> PhaseType:
        """The variable times a positive number."""
        if not isinstance(factor, numbers.Real):
            return NotImplemented
        return _scaled(self, factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> PhaseType:
        if not isinstance(divisor, numbers.Real):
            return NotImplemented
        return _scaled(self, 1 / positive_number(divisor, "the scale"))

    def residual(self, t: float) -> PhaseType:
        """The time left, given survival to the age `t`."""
        return _residual(self, t)

    def equilibrium(self) -> PhaseType:
        """The time left at a random moment of a renewal process. Its density is sf / mean."""
        return _equilibrium(self)

    def with_failures(self, rate: float, repair: PhaseType, policy: str = "resume") -> PhaseType:
        """The time to complete this work, if it fails at a Poisson `rate` and waits for `repair`.

        With "resume" the work goes on where it stopped. With "restart" it begins again, with a new
        draw of its length. Nothing fails during a repair.
        """
        return _with_failures(self, rate, repair, policy)

    def poisson_count(self, rate: float) -> DiscretePhaseType:
        """The number of events of a Poisson process during this time."""
        return _poisson_count(self, rate)

    def to_ciw(self) -> Any:
        """The same distribution as a `ciw.dists.PhaseType`."""
        return _ciw_and_empht.to_ciw(self)

    def write_empht(self, path: FilePath) -> None:
        """Writes EMpht's `phases` file, which keeps seven digits."""
        _ciw_and_empht.write_empht(self, path)

    # What scipy.stats.make_distribution looks for. Without these names it would take the upper
    # tail from 1 - cdf, and find quantiles and draws by root finding.
    __make_distribution_version__ = "1.16.0"
    parameters: ClassVar[tuple[()]] = ()
    ccdf, logccdf, icdf, iccdf = Model.sf, Model.logsf, Model.ppf, Model.isf

    def sample(self, shape: Any = (), *, rng: Any = None) -> Any:
        """`rvs`, under its name in SciPy's newer interface."""
        return self.rvs(shape, rng=rng)


def read_empht(path: FilePath) -> PhaseType:
    """Reads EMpht's `phases` file: for each phase its start probability, then its row of T."""
    try:
        return PhaseType(*_ciw_and_empht.read_empht(path))
    except ValueError as error:
        raise reworded(error, f"{path} is not a usable EMpht phases file: {error}") from None


@maker
def _scaled(model: PhaseType, factor: float) -> PhaseType:
    require_model(model, "the scaled model")
    factor = positive_number(factor, "the scale")
    if model.family == "scaled":
        model, factor = model.params["model"], factor * model.params["factor"]
    if model.family is not None and (name := _SCALE_FAMILIES.get(model.family)):
        with np.errstate(over="ignore"):
            params = {**model.params, name: model.params[name] / factor}
        same_family: PhaseType = remake(model.family, params)
        return same_family
    recipe = Recipe("scaled", model=model, factor=factor)
    return PhaseType._made(recipe, _core.scaled(model._engine, factor))


@maker
def _residual(model: PhaseType, age: float) -> PhaseType:
    require_model(model, "the model")
    age = real_number(age, "the age")
    if model.family == "residual" and age >= 0:
        model, age = model.params["model"], age + model.params["age"]
    recipe = Recipe("residual", model=model, age=age)
    return PhaseType._made(recipe, _core.residual(model._engine, age))


@maker
def _equilibrium(model: PhaseType) -> PhaseType:
    require_model(model, "the model")
    return PhaseType._made(Recipe("equilibrium", model=model), _core.equilibrium(model._engine))


@maker
def _poisson_count(model: PhaseType, rate: float) -> DiscretePhaseType:
    require_model(model, "the model")
    rate = real_number(rate, "the rate of events")
    recipe = Recipe("poisson_count", model=model, rate=rate)
    return DiscretePhaseType._made(recipe, _core.poisson_count(model._engine, rate))


@maker
def _with_failures(work: PhaseType, rate: float, repair: PhaseType, policy: str) -> PhaseType:
    require_model(work, "the work")
    require_model(repair, "the repair")
    rate, chosen = real_number(rate, "the failure rate"), choice(policy, "policy", _POLICIES)
    recipe = Recipe("with_failures", work=work, rate=rate, repair=repair, policy=policy)
    return PhaseType._made(recipe, _core.with_failures(work._engine, rate, repair._engine, chosen))
