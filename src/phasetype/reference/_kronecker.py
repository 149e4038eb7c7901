"""The minimum and the maximum as sparse Kronecker matrices, and what is read off such a matrix."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import bicgstab, expm_multiply

_Floats = NDArray[np.float64]
#: alpha, and T dense or sparse.
type _Pair = tuple[_Floats, Any]


def minimum(*models: _Pair) -> _Pair:
    r"""Return the model of the least of independent times, as a Kronecker sum.

    Two models :math:`(\alpha, T)` and :math:`(\beta, S)` give the start
    :math:`\alpha \otimes \beta` and the matrix :math:`T \otimes I + I \otimes S`.

    Parameters
    ----------
    *models : tuple of (numpy.ndarray, matrix)
        The ``alpha`` and ``T`` of two or more continuous models. ``T`` is dense or sparse.

    Returns
    -------
    alpha : numpy.ndarray
        The start probabilities of the result.
    T : scipy.sparse matrix
        Its sub-generator.

    Examples
    --------
    >>> from phasetype import reference
    >>> import numpy as np
    >>> alpha, T = reference.minimum((np.ones(1), -2 * np.eye(1)), (np.ones(1), -3 * np.eye(1)))
    >>> T.toarray()
    array([[-5.]])
    """
    return reduce(_first, models)


def maximum(*models: _Pair) -> _Pair:
    r"""Return the model of the greatest of independent times, from Kronecker products.

    Two models :math:`(\alpha, T)` and :math:`(\beta, S)` with the exits :math:`t` and :math:`s` run
    together until one ends, and the other then runs alone:

    .. math::

        \begin{pmatrix} T \otimes I + I \otimes S & I \otimes s & t \otimes I \\
        0 & T & 0 \\ 0 & 0 & S \end{pmatrix}.

    Parameters
    ----------
    *models : tuple of (numpy.ndarray, matrix)
        The ``alpha`` and ``T`` of two or more continuous models. ``T`` is dense or sparse.

    Returns
    -------
    alpha : numpy.ndarray
        The start probabilities of the result.
    T : scipy.sparse matrix
        Its sub-generator.

    Examples
    --------
    >>> from phasetype import reference
    >>> import numpy as np
    >>> alpha, T = reference.maximum((np.ones(1), -2 * np.eye(1)), (np.ones(1), -3 * np.eye(1)))
    >>> T.toarray()
    array([[-5.,  3.,  2.],
           [ 0., -2.,  0.],
           [ 0.,  0., -3.]])
    """
    return reduce(_last, models)


def _kron(a: Any, b: Any) -> Any:
    return sparse.kron(a, b, format="csr")


def _first(a: _Pair, b: _Pair) -> _Pair:
    (alpha, T), (beta, S) = a, b
    both = _kron(T, sparse.identity(beta.size)) + _kron(sparse.identity(alpha.size), S)
    return np.outer(alpha, beta).ravel(), both


def _last(a: _Pair, b: _Pair) -> _Pair:
    (alpha, T), (beta, S) = a, b
    start, both = _first(a, b)
    t, s = -(T @ np.ones((alpha.size, 1))), -(S @ np.ones((beta.size, 1)))
    ends = _kron(sparse.identity(alpha.size), s), _kron(t, sparse.identity(beta.size))
    layout: Any = [[both, *ends], [None, T, None], [None, None, S]]
    starts = start, alpha * (1 - beta.sum()), beta * (1 - alpha.sum())
    return np.concatenate(starts), sparse.bmat(layout, format="csr")


def mean_and_variance(alpha: _Floats, T: Any) -> tuple[float, float]:
    r"""Return the mean and the variance of a continuous model with a large, sparse matrix.

    It solves for the moments :math:`E[X^k] = k! \, \alpha (-T)^{-k} \mathbf{1}` by the iterative
    method BiCGSTAB, since the factors of a Kronecker sum would fill in.

    Parameters
    ----------
    alpha : numpy.ndarray
        The probability of starting in each phase.
    T : numpy.ndarray or scipy.sparse matrix
        The sub-generator.

    Returns
    -------
    mean, variance : float
        The two figures.

    Raises
    ------
    ArithmeticError
        If the solver does not converge.

    Examples
    --------
    >>> from phasetype import reference
    >>> import numpy as np
    >>> erlang = np.array([1.0, 0]), np.array([[-2.0, 2], [0, -2]])
    >>> np.round(reference.mean_and_variance(*erlang), 6)
    array([1. , 0.5])
    """
    jacobi = sparse.diags(1 / T.diagonal())

    def solved(right: _Floats) -> _Floats:
        solution, failed = bicgstab(T, -right, rtol=1e-12, M=jacobi)
        if failed:
            raise ArithmeticError("BiCGSTAB did not converge.")
        return np.asarray(solution, dtype=np.float64)

    first = solved(np.ones(alpha.size))
    mean = float(alpha @ first)
    return mean, float(2 * alpha @ solved(first)) - mean**2


def cdf_on_grid(alpha: _Floats, T: Any, stop: float, points: int) -> _Floats:
    r"""Return the cdf :math:`1 - \alpha e^{Tx} \mathbf{1}` at evenly spaced times from zero.

    One pass of SciPy's ``expm_multiply`` gives them all.

    Parameters
    ----------
    alpha : numpy.ndarray
        The probability of starting in each phase.
    T : numpy.ndarray or scipy.sparse matrix
        The sub-generator.
    stop : float
        The last time of the grid.
    points : int
        The number of times in the grid, at least 2.

    Returns
    -------
    numpy.ndarray
        The cdf at ``np.linspace(0, stop, points)``.

    Examples
    --------
    >>> from phasetype import reference
    >>> import numpy as np
    >>> reference.cdf_on_grid(np.ones(1), -np.eye(1), stop=2, points=3).round(6)
    array([0.      , 0.632121, 0.864665])
    """
    lasting = expm_multiply(T, np.ones(alpha.size), start=0, stop=stop, num=points)
    return np.asarray(1 - lasting @ alpha, dtype=np.float64)
