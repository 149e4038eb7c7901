"""The closures: operations on independent phase-type variables whose result is phase-type.

The engine builds them all in cpp/algebra. For continuous parts (a, T) and (b, S) without mass at
zero, with the exits t and s and with x for the Kronecker product, they are (Pérez 2006):

    closure          start              matrix                                defined in
    mixture          (w a, (1 - w) b)   [[T, 0], [0, S]]                      this file
    minimum          a x b              K = T x I + I x S                     this file
    maximum          (a x b, 0, 0)      [[K, I x s, t x I],                   this file
                                         [0, T, 0], [0, 0, S]]
    sum              (a, 0)             [[T, t b], [0, S]]                    `_model`
    random sum       a x b              T x I + (t a) x S, for a discrete S   `_model`
    geometric sum    a                  T + (1 - p) t a                       `_model`
    scaling by c     a                  T / c                                 `_continuous`
    residual at u    a exp(T u) / sf    T                                     `_continuous`
    equilibrium      a (-T)^-1 / mean   T                                     `_continuous`
    failures         (a, 0)             [[T - r I, r I x b], [I x s, I x S]]  `_continuous`
    Poisson count    a P                P = r (r I - T)^-1                    `_continuous`

The last two have the Poisson rate r. Those that are not in this file are methods of the models.
"""

from collections.abc import Iterable
from typing import cast

from numpy.typing import ArrayLike

from phasetype import _core
from phasetype._checks import real_list
from phasetype.distributions._model import Model, associative, models
from phasetype.distributions._recipe import Recipe, maker


@maker
def mixture[M: Model](parts: Iterable[M], weights: ArrayLike) -> M:
    r"""Return the mixture that is ``parts[i]`` with the probability ``weights[i]``.

    .. math:: F(x) = \sum_i w_i F_i(x)

    Its matrix has those of the parts along its diagonal, and its start is theirs times the weights.

    Parameters
    ----------
    parts : iterable of PhaseType or of DiscretePhaseType
        The models, all continuous or all discrete.
    weights : array_like
        The probability of each part. They must sum to 1, within 1e-9.

    Returns
    -------
    PhaseType or DiscretePhaseType
        A model of the parts' kind, with the phases of them all.

    Raises
    ------
    ValueError
        If the weights do not suit the parts, a part is not phase-type, or the kinds are mixed.

    Examples
    --------
    >>> import phasetype as ph
    >>> d = ph.mixture([ph.exponential(1), ph.erlang(5, 1)], [0.75, 0.25])
    >>> d.phases, round(d.mean(), 6)
    (6, 2.0)
    """
    listed, shares = models(parts, "mixture"), real_list(weights, "weights")
    recipe = Recipe("mixture", parts=listed, weights=shares)
    engine = _core.mixture([part._engine for part in listed], shares.tolist())
    return listed[0]._made(recipe, engine)


def minimum[M: Model](*parts: M | Iterable[M]) -> M:
    r"""Return the least of independent variables, such as the first of several replies.

    .. math:: P(\min_i X_i > x) = \prod_i P(X_i > x)

    For two continuous parts :math:`(\alpha, T)` and :math:`(\beta, S)`, it has the start
    :math:`\alpha \otimes \beta` and the matrix :math:`T \otimes I + I \otimes S` (Pérez 2006). Its
    distribution is computed from the parts, without forming that matrix.

    Parameters
    ----------
    *parts : PhaseType or DiscretePhaseType
        The models, one by one or as one list. They must be all continuous or all discrete. A model
        that is given twice stands for two independent variables.

    Returns
    -------
    PhaseType or DiscretePhaseType
        A model of the parts' kind. Parts of m and n phases give it ``m * n``.

    Raises
    ------
    ValueError
        If there is no part, a part is not phase-type, or the kinds are mixed.
    LimitError
        If the result would have too many phases, or nest too deeply.

    Examples
    --------
    >>> import phasetype as ph
    >>> round(ph.minimum(ph.exponential(2), ph.exponential(3)).mean(), 6)  # the rates add
    0.2
    """
    return _minimum(_unpacked(parts))


def maximum[M: Model](*parts: M | Iterable[M]) -> M:
    r"""Return the greatest of independent variables, such as the end of parallel tasks.

    .. math:: P(\max_i X_i \le x) = \prod_i P(X_i \le x)

    Take two continuous parts :math:`(\alpha, T)` and :math:`(\beta, S)` with the exits :math:`t`
    and :math:`s`. Both run at first, and then the one that is left (Pérez 2006):

    .. math::

        \begin{pmatrix} T \otimes I + I \otimes S & I \otimes s & t \otimes I \\
        0 & T & 0 \\ 0 & 0 & S \end{pmatrix}.

    The distribution is computed from the parts, without forming that matrix.

    Parameters
    ----------
    *parts : PhaseType or DiscretePhaseType
        The models, one by one or as one list. They must be all continuous or all discrete. A model
        that is given twice stands for two independent variables.

    Returns
    -------
    PhaseType or DiscretePhaseType
        A model of the parts' kind. Parts of m and n phases give it ``m * n + m + n``.

    Raises
    ------
    ValueError
        If there is no part, a part is not phase-type, or the kinds are mixed.
    LimitError
        If the result would have too many phases, or nest too deeply.

    Examples
    --------
    >>> import phasetype as ph
    >>> round(ph.maximum([ph.exponential(1)] * 3).mean(), 6)  # 1 + 1/2 + 1/3
    1.833333
    """
    return _maximum(_unpacked(parts))


def _unpacked[M: Model](parts: tuple[M | Iterable[M], ...]) -> Iterable[M]:
    is_list = len(parts) == 1 and isinstance(parts[0], Iterable)
    return cast(Iterable[M], parts[0] if is_list else parts)


@maker
def _minimum[M: Model](parts: Iterable[M]) -> M:
    return associative("minimum", _core.minimum, parts)


@maker
def _maximum[M: Model](parts: Iterable[M]) -> M:
    return associative("maximum", _core.maximum, parts)
