"""The discrete phase-type distribution. The engine evaluates it in cpp/distributions."""

from typing import Any, NoReturn

from numpy.typing import ArrayLike

from phasetype import _core
from phasetype.distributions._model import Model
from phasetype.distributions._moments import moment_order


class DiscretePhaseType(Model):
    r"""The number of steps until a Markov chain in discrete time is absorbed.

    The chain starts in phase i with the probability ``alpha[i]``. Each step moves it from phase i
    to phase j with the probability ``T[i, j]``, or ends it with what row i lacks of 1. With these
    exit probabilities :math:`t = \mathbf{1} - T \mathbf{1}`,

    .. math:: P(X = k) = \alpha T^{k-1} t, \qquad k = 1, 2, \ldots

    A model is immutable, and its methods follow the frozen distributions of ``scipy.stats``.
    ``a + b`` is the sum of two independent counts. A count cannot be scaled.

    Parameters
    ----------
    alpha : array_like
        The probability of starting in each phase. What the sum lacks of 1 is mass at zero.
    T : array_like or scipy.sparse matrix
        The square matrix of the probabilities of a step. No entry may be negative, no row may sum
        to more than 1, and each phase must lead to an exit.

    Raises
    ------
    ValueError
        If `alpha` and `T` are not a valid model. The message names the entry.

    See Also
    --------
    geometric, negative_binomial : Named families, which need no matrix.
    PhaseType : The same in continuous time.

    Examples
    --------
    >>> import phasetype as ph
    >>> n = ph.DiscretePhaseType([1, 0], [[0, 1], [0, 0.5]])  # one step, then a geometric number
    >>> n.pmf([1, 2, 3]).round(6), round(n.mean(), 6)
    (array([0.  , 0.5 , 0.25]), 3.0)
    """

    __slots__ = ()
    _DISCRETE = True

    def pmf(self, k: ArrayLike) -> Any:
        r"""Return the probability of each count, :math:`P(X = k) = \alpha T^{k-1} t`.

        Here :math:`t` holds the exits. At zero it is the mass at zero, and it is 0 where `k` is
        negative or not whole.

        Parameters
        ----------
        k : array_like
            The counts, of any shape.

        Returns
        -------
        float or numpy.ndarray
            A value for each point, in the shape of the argument.

        Examples
        --------
        >>> ph.geometric(0.5).pmf([1, 2, 2.5]).round(6)
        array([0.5 , 0.25, 0.  ])
        """
        return self._evaluate(_core.Function.pdf, k, "k")

    def logpmf(self, k: ArrayLike) -> Any:
        """Return the natural logarithm of `pmf`, which stays finite where that underflows.

        Parameters
        ----------
        k : array_like
            The counts, of any shape.

        Returns
        -------
        float or numpy.ndarray
            A value for each point, in the shape of the argument.

        Examples
        --------
        >>> print(round(ph.geometric(0.5).logpmf(10_000), 3))  # -k log(2)
        -6931.472
        """
        return self._evaluate(_core.Function.logpdf, k, "k")

    def factorial_moment(self, k: int) -> float:
        r"""Return the factorial moment of order `k`.

        .. math:: E[X (X - 1) \cdots (X - k + 1)] = k! \, \alpha T^{k-1} (I - T)^{-k} \mathbf{1}

        Parameters
        ----------
        k : int
            The order, from 0 to 1,000. The moment of order 0 is 1.

        Returns
        -------
        float
            The moment.

        Examples
        --------
        >>> round(ph.geometric(0.5).factorial_moment(2), 6)  # 2 (1 - p) / p^2
        4.0
        """
        return self._engine.factorial_moment(moment_order(k, None, self._highest_order()))

    def pgf(self, z: ArrayLike) -> Any:
        r"""Return the probability generating function.

        With the exits :math:`t` and the mass at zero :math:`\alpha_0`,

        .. math:: E[z^X] = \alpha_0 + z \, \alpha (I - zT)^{-1} t.

        Parameters
        ----------
        z : array_like
            Real or complex points, of any shape.

        Returns
        -------
        float, complex or numpy.ndarray
            A value for each point. Where the series diverges it is infinite for a positive `z`, and
            otherwise NaN.

        Examples
        --------
        >>> print(round(ph.geometric(0.5).pgf(0.5), 6))  # z / (2 - z)
        0.333333
        """
        return self._transform(z, "z")

    def support(self) -> tuple[float, float]:
        """Return the range of the values.

        Returns
        -------
        low, high : float
            The least and the greatest possible count. The greatest may be infinite.

        Examples
        --------
        >>> ph.negative_binomial(3, 0.5).support()
        (3.0, inf)
        """
        return self._engine.lowest, self._engine.highest

    def __mul__(self, factor: object) -> NoReturn:
        raise ValueError("a discrete distribution cannot be scaled. For a sum of copies, use +.")

    __rmul__ = __truediv__ = __mul__
