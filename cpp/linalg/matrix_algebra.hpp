#pragma once

// Dense and sparse matrices as the matrix-geometric solvers use them. A row vector is a matrix of
// one row. Large products share their rows out among a team, which changes no bit.

#include <vector>

#include "linalg/matrix.hpp"
#include "linalg/sparse_rows.hpp"
#include "runtime/thread_team.hpp"

namespace phasetype {

using Dense = Matrix<double>;

struct Sparse {
  SparseRows entries;
  int columns = 0;

  int rows() const { return entries.rows(); }
};

Sparse identity(int size);
Sparse kronecker(const Sparse& a, const Sparse& b);
/// May hold a column more than once in a row, which every operation here adds up.
Sparse operator+(const Sparse& a, const Sparse& b);
Sparse operator*(const Sparse& a, const Sparse& b);
Sparse operator*(double factor, Sparse a);

Dense as_dense(const Sparse& a);
Dense as_dense(const std::vector<double>& row);
std::vector<double> row_sums(const Sparse& a);
std::vector<double> row_sums(const Dense& a);

/// out += factor * a.
void add(Dense& out, const Sparse& a, double factor = 1);
void add(Dense& out, const Dense& a, double factor);
Dense operator*(double factor, Dense a);
Dense operator*(const Sparse& a, const Dense& b);
Dense operator*(const Dense& a, const Sparse& b);
Dense multiply(const Dense& a, const Dense& b, Team& team);

/// The mean time in each state before leaving, by start: the inverse of minus the generator with
/// these rates between the states, and of `leaving` them. The diagonal of `flows` is not read.
/// Each pivot is the sum of its row's outflows, so nothing is subtracted, and every entry has full
/// relative accuracy (Grassmann, Taksar and Heyman 1985). Cost: 2 n^3, nearly all in products.
Dense mean_times(Dense flows, std::vector<double> leaving, Team& team);

/// (-generator)^-1 by the same elimination, for a generator in a basis where its entries have
/// either sign. It does not pivot.
Dense mean_times(Dense generator, Team& team);

}  // namespace phasetype
