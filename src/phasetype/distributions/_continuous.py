"""The continuous phase-type distribution: its density, transform, loss functions and closures.

The methods give the formulas. The engine computes the functions in cpp/distributions, and the
closures (scaling, residual and equilibrium times, failures, Poisson counts) in cpp/algebra.
"""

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
)
from phasetype._errors import reworded
from phasetype.distributions import _ciw_and_empht
from phasetype.distributions._discrete import DiscretePhaseType
from phasetype.distributions._loss_functions import loss_order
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
    r"""The time until a Markov chain in continuous time is absorbed.

    The chain starts in phase i with the probability ``alpha[i]``. It moves from phase i to phase j
    at the rate ``T[i, j]``, and it ends at the rate by which row i sums to less than zero. With
    these exit rates :math:`t = -T \mathbf{1}`, the survival function and the density are

    .. math:: P(X > x) = \alpha e^{Tx} \mathbf{1}, \qquad f(x) = \alpha e^{Tx} t.

    A model is immutable, and its methods follow the frozen distributions of ``scipy.stats``. They
    take arrays of any shape, and give NaN for NaN. ``a + b`` is the sum of two independent times.
    ``c * a`` and ``a / c`` scale a time by a positive number.

    Parameters
    ----------
    alpha : array_like
        The probability of starting in each phase. What the sum lacks of 1 is mass at zero.
    T : array_like or scipy.sparse matrix
        The sub-generator: a square matrix of rates per unit of time. No entry off the diagonal may
        be negative, no row may sum to more than zero, and each phase must lead to an exit.

    Raises
    ------
    ValueError
        If `alpha` and `T` are not a valid model. The message names the entry.

    See Also
    --------
    erlang, coxian, hyperexponential : Named families, which need no matrix.
    fit : A model from data.
    DiscretePhaseType : The same in discrete time.

    Examples
    --------
    >>> import phasetype as ph
    >>> d = ph.PhaseType([1, 0], [[-2, 2], [0, -1]])  # a phase of mean 1/2, then one of mean 1
    >>> print(round(d.mean(), 6), round(d.sf(1), 6))  # sf(x) = 2 exp(-x) - exp(-2 x)
    1.5 0.600424
    >>> round((d + 2 * d).mean(), 6)
    4.5
    """

    __slots__ = ()
    _DISCRETE = False

    def pdf(self, x: ArrayLike) -> Any:
        r"""Return the density, :math:`f(x) = \alpha e^{Tx} t`, where :math:`t` holds the exits.

        It leaves out the mass at zero, and so integrates to ``1 - mass_at_zero``.

        Parameters
        ----------
        x : array_like
            The points, of any shape, in the unit of the model.

        Returns
        -------
        float or numpy.ndarray
            A value for each point, in the shape of the argument.

        Examples
        --------
        >>> print(round(ph.erlang(2, 1).pdf(1), 6))  # x exp(-x)
        0.367879
        """
        return self._evaluate(_core.Function.pdf, x, "x")

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the natural logarithm of `pdf`, which stays finite where that underflows.

        Parameters
        ----------
        x : array_like
            The points, of any shape, in the unit of the model.

        Returns
        -------
        float or numpy.ndarray
            A value for each point, in the shape of the argument.

        Examples
        --------
        >>> print(round(ph.exponential(1).logpdf(1000), 6))
        -1000.0
        """
        return self._evaluate(_core.Function.logpdf, x, "x")

    def hazard(self, x: ArrayLike) -> Any:
        """Return the hazard rate, ``pdf(x) / sf(x)``: the rate of ending at the age `x`.

        At infinity it is its limit, which is the rate at which the tail decays.

        Parameters
        ----------
        x : array_like
            The points, of any shape, in the unit of the model.

        Returns
        -------
        float or numpy.ndarray
            A value for each point, in the shape of the argument.

        Examples
        --------
        >>> ph.erlang(2, 1).hazard([1, float("inf")]).round(6)  # x / (1 + x)
        array([0.5, 1. ])
        """
        return self._evaluate(_core.Function.hazard, x, "x")

    def laplace(self, s: ArrayLike) -> Any:
        r"""Return the Laplace transform of the distribution.

        With the exits :math:`t` and the mass at zero :math:`\alpha_0`,

        .. math:: E[e^{-sX}] = \alpha_0 + \alpha (sI - T)^{-1} t.

        Parameters
        ----------
        s : array_like
            Real or complex points, of any shape. Negative ones give the moment generating function.

        Returns
        -------
        float, complex or numpy.ndarray
            A value for each point. Where the expectation diverges it is infinite, or NaN if `s` is
            complex.

        Examples
        --------
        >>> print(round(ph.erlang(2, 1).laplace(1), 6))  # (1 + s)^-2
        0.25
        """
        return self._transform(s, "s")

    def loss(self, x: ArrayLike, order: int = 1) -> Any:
        r"""Return the loss function, which for order 1 is the expected excess over `x`.

        Insurers call that the stop-loss premium. For :math:`x \ge 0` and the order :math:`n`,

        .. math:: \frac{E[\max(X - x, 0)^n]}{n!} = \alpha (-T)^{-n} e^{Tx} \mathbf{1}.

        Parameters
        ----------
        x : array_like
            The thresholds, such as a retention or a stock level, of any shape.
        order : {1, 2}, default 1
            The order :math:`n`.

        Returns
        -------
        float or numpy.ndarray
            A value for each point, in the shape of the argument.

        Examples
        --------
        >>> d = ph.exponential(0.5)
        >>> print(round(d.loss(2), 6), round(d.loss(2, order=2), 6))  # 2 / e and 4 / e
        0.735759 1.471518
        """
        first = loss_order(order) == 1
        return self._evaluate(_core.Function.loss1 if first else _core.Function.loss2, x, "x")

    @property
    def support(self) -> _Support:
        """The range of the values. Call it as a method: ``support()`` gives ``(0.0, inf)``."""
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
        r"""Return the time that is left, given survival to the age `t`.

        The result keeps the matrix :math:`T`, and starts from

        .. math:: \frac{\alpha e^{Tt}}{\alpha e^{Tt} \mathbf{1}}.

        So ``residual(0)`` is the model without its mass at zero.

        Parameters
        ----------
        t : float
            The time already spent, at least 0.

        Returns
        -------
        PhaseType
            The distribution of ``X - t``, given that ``X > t``.

        Raises
        ------
        ValueError
            If `t` is negative or not finite, or if all mass is at zero.

        Examples
        --------
        >>> round(ph.erlang(2, rate=1).residual(1).mean(), 6)
        1.5
        """
        return _residual(self, t)

    def equilibrium(self) -> PhaseType:
        r"""Return the time that is left at a random moment, when such times follow one another.

        This is the equilibrium residual time of a renewal process. Its density is
        ``sf(x) / mean()``. It keeps the matrix :math:`T`, and starts from

        .. math:: \pi = \frac{\alpha (-T)^{-1}}{E[X]}.

        Returns
        -------
        PhaseType
            A model with the mean :math:`E[X^2] / (2 E[X])`.

        Raises
        ------
        ValueError
            If all mass is at zero.

        Examples
        --------
        >>> round(ph.erlang(2, rate=1).equilibrium().mean(), 6)
        1.5
        """
        return _equilibrium(self)

    def with_failures(self, rate: float, repair: PhaseType, policy: str = "resume") -> PhaseType:
        r"""Return the time to complete this work, when failures interrupt it for repairs.

        Failures strike as a Poisson process while the work runs, and never during a repair. Let the
        work be :math:`(\alpha, T)`, let a repair be :math:`(\beta, S)` with the exits :math:`s` and
        no mass at zero, and call the rate :math:`\mu`. Work that resumes then starts from
        :math:`(\alpha, 0)`, with the matrix (Pérez 2006)

        .. math::

            \begin{pmatrix} T - \mu I & \mu I \otimes \beta \\
            I \otimes s & I \otimes S \end{pmatrix}.

        Parameters
        ----------
        rate : float
            The number of failures per unit of working time, at least 0.
        repair : PhaseType
            The time that each repair takes. It may have mass at zero.
        policy : {"resume", "restart"}, default "resume"
            With "resume" the work goes on where it stopped. With "restart" it begins again, with a
            new draw of its length.

        Returns
        -------
        PhaseType
            The time from the start of the work to its end, repairs included.

        Examples
        --------
        >>> work, repair = ph.erlang(2, 1), ph.exponential(1 / 3)
        >>> round(work.with_failures(0.5, repair).mean(), 6)  # 2 (1 + 0.5 * 3)
        5.0
        """
        return _with_failures(self, rate, repair, policy)

    def poisson_count(self, rate: float) -> DiscretePhaseType:
        r"""Return the number of events of an independent Poisson process during this time.

        With the rate :math:`\lambda` and :math:`S = \lambda (\lambda I - T)^{-1}`, the count is
        discrete phase-type with the start :math:`\alpha S` and the matrix :math:`S`.

        Parameters
        ----------
        rate : float
            The number of events per unit of time.

        Returns
        -------
        DiscretePhaseType
            The count. Its mass at zero is the probability of no event.

        Examples
        --------
        >>> arrivals = ph.exponential(1).poisson_count(3)
        >>> round(arrivals.mean(), 6), round(arrivals.mass_at_zero, 6)
        (3.0, 0.25)
        """
        return _poisson_count(self, rate)

    def to_ciw(self) -> Any:
        """Return the same distribution for the simulation library Ciw.

        Returns
        -------
        ciw.dists.PhaseType
            A distribution that Ciw takes for services or for times between arrivals.

        Raises
        ------
        ImportError
            If Ciw is not installed.
        LimitError
            If the model has too many phases for a dense matrix.

        Examples
        --------
        >>> ph.erlang(2, 4).to_ciw().initial_state
        [1.0, 0.0, 0.0]
        """
        return _ciw_and_empht.to_ciw(self)

    def write_empht(self, path: FilePath) -> None:
        """Write the model as a ``phases`` file of the program EMpht.

        The file has a row for each phase: its start probability, and then its row of `T`. It keeps
        seven digits, so prefer `save` unless EMpht is to read it.

        Parameters
        ----------
        path : str or path-like
            The file to write. An existing file is replaced.

        Raises
        ------
        ValueError
            If seven digits leave no valid model.
        LimitError
            If the model has too many phases for a dense matrix.

        Warns
        -----
        RuntimeWarning
            If the rounding moves the mean by over 0.01%.

        Examples
        --------
        >>> ph.erlang(2, 4).write_empht("phases")
        >>> ph.read_empht("phases")
        PhaseType(alpha=[1.0, 0.0], T=[[-4.0, 4.0], [0.0, -4.0]])
        """
        _ciw_and_empht.write_empht(self, path)

    # What scipy.stats.make_distribution looks for. Without these names it would take the upper
    # tail from 1 - cdf, and find quantiles and draws by root finding.
    __make_distribution_version__ = "1.16.0"
    parameters: ClassVar[tuple[()]] = ()

    def ccdf(self, x: ArrayLike) -> Any:
        """Return `sf`, under the name that ``scipy.stats.make_distribution`` looks for.

        Parameters
        ----------
        x : array_like
            The points, of any shape, in the unit of the model.

        Returns
        -------
        float or numpy.ndarray
            A value for each point, in the shape of the argument.

        Examples
        --------
        >>> print(round(ph.exponential(1).ccdf(1), 6))
        0.367879
        """
        return self.sf(x)

    def logccdf(self, x: ArrayLike) -> Any:
        """Return `logsf`, under the name that ``scipy.stats.make_distribution`` looks for.

        Parameters
        ----------
        x : array_like
            The points, of any shape, in the unit of the model.

        Returns
        -------
        float or numpy.ndarray
            A value for each point, in the shape of the argument.

        Examples
        --------
        >>> print(round(ph.exponential(1).logccdf(1000), 6))
        -1000.0
        """
        return self.logsf(x)

    def icdf(self, q: ArrayLike) -> Any:
        """Return `ppf`, under the name that ``scipy.stats.make_distribution`` looks for.

        Parameters
        ----------
        q : array_like
            The probabilities, of any shape. Outside 0 to 1 the result is NaN.

        Returns
        -------
        float or numpy.ndarray
            A quantile for each probability, in the shape of `q`.

        Examples
        --------
        >>> print(round(ph.exponential(1).icdf(0.5), 6))
        0.693147
        """
        return self.ppf(q)

    def iccdf(self, q: ArrayLike) -> Any:
        """Return `isf`, under the name that ``scipy.stats.make_distribution`` looks for.

        Parameters
        ----------
        q : array_like
            The probabilities, of any shape. Outside 0 to 1 the result is NaN.

        Returns
        -------
        float or numpy.ndarray
            A quantile for each probability, in the shape of `q`.

        Examples
        --------
        >>> print(round(ph.exponential(1).iccdf(0.01), 6))
        4.60517
        """
        return self.isf(q)

    def sample(self, shape: Any = (), *, rng: Any = None) -> Any:
        """Return `rvs`, under the name that ``scipy.stats.make_distribution`` looks for.

        Parameters
        ----------
        shape : int or tuple of int, default ()
            The shape of the result. By default it is one number.
        rng : int or numpy.random.Generator, optional
            The seed. Without one, NumPy's global state is used.

        Returns
        -------
        float or numpy.ndarray
            Independent random draws.

        Examples
        --------
        >>> ph.exponential(1).sample((2, 3), rng=0).shape
        (2, 3)
        """
        return self.rvs(shape, rng=rng)


def read_empht(path: FilePath) -> PhaseType:
    r"""Read a model from a ``phases`` file of the program EMpht.

    The file has a row for each phase: its start probability, and then its row of ``T``. EMpht
    writes seven digits, so a sum that passes its bound by that rounding alone is put back.

    Parameters
    ----------
    path : str or path-like
        The file to read.

    Returns
    -------
    PhaseType
        The model.

    Raises
    ------
    OSError
        If the file cannot be read.
    ValueError
        If it holds no valid model. The message names the line or the entry.

    Examples
    --------
    >>> import phasetype as ph
    >>> from pathlib import Path
    >>> _ = Path("phases").write_text("1 -2 2\n0 0 -1\n")
    >>> ph.read_empht("phases")
    PhaseType(alpha=[1.0, 0.0], T=[[-2.0, 2.0], [0.0, -1.0]])
    """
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
