"""One form for dense and sparse generators."""

import sys
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
lazy from scipy.sparse import csr_array

from phasetype import _core
from phasetype._checks import Floats, real_array

#: The most rows of a matrix that the library holds dense, and does dense algebra on, which takes
#: about a second at this size. It gives a larger generator as a sparse matrix.
MAX_DENSE = 512


@dataclass(frozen=True)
class Entries:
    """The non-zero entries of a square matrix, in row order. They share no memory with it."""

    size: int
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    values: Floats
    sparse: bool

    @classmethod
    def of(cls, matrix: Any, size: int) -> Self:
        # Nobody can hold a sparse matrix before scipy.sparse, which is slow to import, is loaded.
        module = sys.modules.get("scipy.sparse")
        sparse = module is not None and module.issparse(matrix)
        if not sparse:
            matrix = real_array(matrix, "T")
        if matrix.shape != (size, size):
            raise ValueError(
                f"T has the shape {matrix.shape}, but alpha's length needs ({size}, {size})."
            )
        if not sparse:
            rows, columns = np.nonzero(matrix)
            return cls(size, rows, columns, matrix[rows, columns].astype(np.float64), False)
        real_array(np.empty(0, matrix.dtype), "T")
        compressed = matrix.astype(np.float64).tocsr()
        compressed.sum_duplicates()
        listed = compressed.tocoo()
        return cls(size, listed.row.astype(np.intp), listed.col.astype(np.intp), listed.data, True)

    def matrix(self) -> Any:
        """A new matrix, dense or sparse as it was given."""
        if self.sparse:
            return csr_array((self.values, (self.rows, self.columns)), shape=(self.size, self.size))
        dense = np.zeros((self.size, self.size))
        dense[self.rows, self.columns] = self.values
        return dense


def matrix_of(engine: _core.Distribution) -> Any:
    """The T of a family or a closure: an array if it is small, and otherwise a `csr_array`."""
    values, columns, starts = engine.compressed_rows()
    size = starts.size - 1
    if size <= MAX_DENSE:
        rows = np.repeat(np.arange(size), np.diff(starts))
        return Entries(size, rows, columns.astype(np.intp), values, False).matrix()
    matrix = csr_array((values, columns, starts), shape=(size, size))
    matrix.sort_indices()
    return matrix
