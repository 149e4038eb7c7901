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
    """alpha and the sparse T of the least of independent variables."""
    return reduce(_first, models)


def maximum(*models: _Pair) -> _Pair:
    """alpha and the sparse T of the greatest of independent variables."""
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
    """By an iterative solver, since the factors of a Kronecker sum fill in."""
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
    """The cdf at `np.linspace(0, stop, points)`, from one pass of `expm_multiply`."""
    lasting = expm_multiply(T, np.ones(alpha.size), start=0, stop=stop, num=points)
    return np.asarray(1 - lasting @ alpha, dtype=np.float64)
