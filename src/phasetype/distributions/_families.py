"""The named families: exponential, Erlang, hypoexponential, Coxian, their mixtures, and counts.

Each function gives its family's density. The engine builds the models in cpp/algebra. It evaluates
a hypoexponential or Coxian one as any other generator, in cpp/distributions.
"""

import numpy as np
from numpy.typing import ArrayLike

from phasetype import _core
from phasetype._checks import Floats, real_list, real_number, whole_number
from phasetype.distributions._continuous import PhaseType
from phasetype.distributions._discrete import DiscretePhaseType
from phasetype.distributions._recipe import Recipe, maker

_MAX_STAGES = 10**7


@maker
def exponential(rate: float) -> PhaseType:
    r"""Return the exponential distribution, which is a single phase.

    .. math:: f(x) = \lambda e^{-\lambda x}

    Parameters
    ----------
    rate : float
        The rate :math:`\lambda`, per unit of time. The mean is ``1 / rate``.

    Returns
    -------
    PhaseType
        The model.

    Raises
    ------
    ValueError
        If the rate is not positive and finite.

    Examples
    --------
    >>> import phasetype as ph
    >>> d = ph.exponential(rate=2)
    >>> print(d.mean(), round(d.sf(1), 6))
    0.5 0.135335
    """
    rate = real_number(rate, "rate")
    return PhaseType._made(Recipe("exponential", rate=rate), _core.erlang(1, rate))


@maker
def erlang(shape: int, rate: float) -> PhaseType:
    r"""Return the Erlang distribution: the sum of `shape` exponential stages of one rate.

    .. math:: f(x) = \frac{\lambda^k x^{k-1} e^{-\lambda x}}{(k - 1)!}

    Its mean is ``shape / rate``, and its squared coefficient of variation is ``1 / shape``. No
    model with as many phases varies less.

    Parameters
    ----------
    shape : int
        The number of stages :math:`k`, from 1 to 10,000,000.
    rate : float
        The rate :math:`\lambda` of each stage, per unit of time.

    Returns
    -------
    PhaseType
        The model.

    Raises
    ------
    ValueError
        If the shape is not a whole number in its range, or the rate is not positive and finite.

    Examples
    --------
    >>> import phasetype as ph
    >>> d = ph.erlang(4, rate=2)
    >>> round(d.mean(), 6), round(d.scv(), 6)
    (2.0, 0.25)
    """
    shape, rate = whole_number(shape, "shape", 1, _MAX_STAGES), real_number(rate, "rate")
    return PhaseType._made(Recipe("erlang", shape=shape, rate=rate), _core.erlang(shape, rate))


@maker
def hypoexponential(rates: ArrayLike) -> PhaseType:
    r"""Return the hypoexponential distribution: the sum of exponential stages of any rates.

    If the rates :math:`\lambda_i` all differ, the density is

    .. math::

        f(x) = \sum_i \lambda_i e^{-\lambda_i x}
        \prod_{j \ne i} \frac{\lambda_j}{\lambda_j - \lambda_i}.

    That sum loses its digits where rates lie close together. So the model is evaluated from its
    matrix, and rates may be close or equal.

    Parameters
    ----------
    rates : array_like
        The rate of each stage, per unit of time.

    Returns
    -------
    PhaseType
        The model, with a phase for each rate.

    Raises
    ------
    ValueError
        If a rate is not positive and finite.

    Examples
    --------
    >>> import phasetype as ph
    >>> d = ph.hypoexponential([1, 2])
    >>> print(round(d.mean(), 6), round(d.pdf(1), 6))  # 2 exp(-x) - 2 exp(-2 x)
    1.5 0.465088
    """
    given = _rates(rates)
    if given.min() == given.max():
        engine = _core.erlang(given.size, given[0])
    else:
        engine = _core.coxian(given.tolist(), [1.0] * (given.size - 1), 0)
    return PhaseType._made(Recipe("hypoexponential", rates=given), engine)


@maker
def coxian(rates: ArrayLike, proceed: ArrayLike, mass_at_zero: float = 0.0) -> PhaseType:
    r"""Return the Coxian distribution: phases in a row, which may end after each one.

    With the rates :math:`\lambda_i` and the probabilities :math:`p_i` of going on, the matrix has
    :math:`T_{i,i} = -\lambda_i` and :math:`T_{i,i+1} = p_i \lambda_i`. The chain starts in the
    first phase.

    Parameters
    ----------
    rates : array_like
        The rate of each phase, per unit of time.
    proceed : array_like
        The probability of going on from each phase to the next. It is one shorter than `rates`, or
        ends in 0.
    mass_at_zero : float, default 0
        The probability of ending before the first phase, which takes no time.

    Returns
    -------
    PhaseType
        The model, with a phase for each rate.

    Raises
    ------
    ValueError
        If a rate is not positive and finite, a probability lies outside 0 to 1, or the lengths do
        not match.

    Examples
    --------
    >>> import phasetype as ph
    >>> d = ph.coxian([2, 1], [0.5], mass_at_zero=0.25)
    >>> print(d.cdf(0), round(d.mean(), 6))
    0.25 0.75
    """
    given, shares = _rates(rates), real_list(proceed, "proceed", may_be_empty=True)
    if shares.size == given.size and shares[-1] == 0:
        shares = shares[:-1]
    zero = real_number(mass_at_zero, "mass_at_zero")
    recipe = Recipe("coxian", rates=given, proceed=shares, **{"mass_at_zero": zero} if zero else {})
    return PhaseType._made(recipe, _core.coxian(given.tolist(), shares.tolist(), zero))


@maker
def hyperexponential(weights: ArrayLike, rates: ArrayLike) -> PhaseType:
    r"""Return the hyperexponential distribution: one of several exponentials, chosen at random.

    .. math:: f(x) = \sum_i w_i \lambda_i e^{-\lambda_i x}

    Its squared coefficient of variation is at least 1, so it suits times that vary widely.

    Parameters
    ----------
    weights : array_like
        The probability :math:`w_i` of each branch. They must sum to 1, within 1e-9.
    rates : array_like
        The rate :math:`\lambda_i` of each branch, per unit of time.

    Returns
    -------
    PhaseType
        The model, with a phase for each branch.

    Raises
    ------
    ValueError
        If the weights are not probabilities that sum to 1, a rate is not positive and finite, or
        the lengths differ.

    Examples
    --------
    >>> import phasetype as ph
    >>> round(ph.hyperexponential([0.9, 0.1], [1, 0.1]).mean(), 6)
    1.9
    """
    shares, given = real_list(weights, "weights"), _rates(rates)
    recipe = Recipe("hyperexponential", weights=shares, rates=given)
    return PhaseType._made(recipe, _branches(shares, [1] * given.size, given))


@maker
def hyper_erlang(weights: ArrayLike, shapes: ArrayLike, rates: ArrayLike) -> PhaseType:
    r"""Return the hyper-Erlang distribution: one of several Erlang times, chosen at random.

    .. math:: f(x) = \sum_i w_i \frac{\lambda_i^{k_i} x^{k_i-1} e^{-\lambda_i x}}{(k_i - 1)!}

    Each branch can make a peak of its own, which is sharper the more stages it has.

    Parameters
    ----------
    weights : array_like
        The probability :math:`w_i` of each branch. They must sum to 1, within 1e-9.
    shapes : array_like of int
        The number of stages :math:`k_i` of each branch, from 1 to 10,000,000.
    rates : array_like
        The rate :math:`\lambda_i` of each stage of a branch, per unit of time.

    Returns
    -------
    PhaseType
        The model, with ``sum(shapes)`` phases.

    Raises
    ------
    ValueError
        If the weights are not probabilities that sum to 1, a shape or a rate is out of range, or
        the lengths differ.

    Examples
    --------
    >>> import phasetype as ph
    >>> d = ph.hyper_erlang([0.5, 0.5], [2, 10], [2, 2])  # the branches have the means 1 and 5
    >>> d.phases, round(d.mean(), 6)
    (12, 3.0)
    """
    shares, given = real_list(weights, "weights"), _rates(rates)
    stages = [
        whole_number(shape, f"shapes[{i}]", 1, _MAX_STAGES)
        for i, shape in enumerate(real_list(shapes, "shapes").tolist())
    ]
    if len(stages) != given.size:
        raise ValueError(
            f"there are {len(stages)} shapes for {given.size} rates. Give one for each."
        )
    whole = np.frombuffer(np.array(stages, np.int64).tobytes(), np.int64)
    recipe = Recipe("hyper_erlang", weights=shares, shapes=whole, rates=given)
    return PhaseType._made(recipe, _branches(shares, stages, given))


@maker
def geometric(p: float) -> DiscretePhaseType:
    r"""Return the number of trials up to and including the first success.

    .. math:: P(X = k) = (1 - p)^{k-1} p, \qquad k = 1, 2, \ldots

    Parameters
    ----------
    p : float
        The probability that a trial succeeds. The mean is ``1 / p``.

    Returns
    -------
    DiscretePhaseType
        The model, with one phase.

    Raises
    ------
    ValueError
        Unless `p` is above 0 and at most 1.

    Examples
    --------
    >>> import phasetype as ph
    >>> ph.geometric(0.5).pmf([1, 2, 3]).round(6)
    array([0.5  , 0.25 , 0.125])
    """
    p = real_number(p, "p")
    return DiscretePhaseType._made(Recipe("geometric", p=p), _core.negative_binomial(1, p))


@maker
def negative_binomial(successes: int, p: float) -> DiscretePhaseType:
    r"""Return the number of trials up to and including a given number of successes.

    .. math:: P(X = k) = \binom{k-1}{r-1} p^r (1 - p)^{k-r}, \qquad k = r, r + 1, \ldots

    SciPy's ``nbinom`` counts only the failures, so its values are smaller by :math:`r`.

    Parameters
    ----------
    successes : int
        The number of successes :math:`r`, from 1 to 10,000,000.
    p : float
        The probability that a trial succeeds. The mean is ``successes / p``.

    Returns
    -------
    DiscretePhaseType
        The model, with a phase for each success.

    Raises
    ------
    ValueError
        Unless `successes` is a whole number in its range, and `p` is above 0 and at most 1.

    Examples
    --------
    >>> import phasetype as ph
    >>> n = ph.negative_binomial(3, 0.5)
    >>> print(round(n.mean(), 6), round(n.pmf(3), 6))
    6.0 0.125
    """
    successes, p = whole_number(successes, "successes", 1, _MAX_STAGES), real_number(p, "p")
    recipe = Recipe("negative_binomial", successes=successes, p=p)
    return DiscretePhaseType._made(recipe, _core.negative_binomial(successes, p))


def _rates(rates: ArrayLike) -> Floats:
    given = real_list(rates, "rates")
    for i in np.flatnonzero(~((given > 0) & np.isfinite(given))):
        raise ValueError(f"rates[{i}] is {given[i]}, but a rate must be positive and finite.")
    return given


def _branches(weights: Floats, shapes: list[int], rates: Floats) -> _core.Distribution:
    return _core.mixture(
        list(map(_core.erlang, shapes, rates.tolist(), strict=False)), weights.tolist()
    )
