#pragma once

#include <memory>
#include <vector>

#include "linalg/sparse_rows.hpp"
#include "linalg/wide_exponent.hpp"

namespace phasetype {

/// A non-negative matrix, held as an expression in small sparse ones and never formed.
class Operator {
 public:
  Operator(int rows, int columns, double entries, double cost)
      : rows(rows), columns(columns), entries(entries), cost(cost) {}
  virtual ~Operator() = default;

  const int rows, columns;
  /// A bound on the non-zero entries, and the multiplications that one vector takes.
  const double entries, cost;

  /// out += scale * in * this, for `width` interleaved row vectors: entry i of vector k is at
  /// [i * width + k]. That is the product with this (x) I, so Kronecker factors nest.
  virtual void apply(const double* in, double* out, std::size_t width, double scale) const = 0;
  virtual void apply(const Wide* in, Wide* out, std::size_t width, double scale) const = 0;

  /// Appends `factor` times a row, in any order, and perhaps with a column more than once.
  virtual void append_row(int row, double factor, std::vector<SparseRows::Entry>& out) const = 0;
};

using OperatorPtr = std::shared_ptr<const Operator>;

/// `factor` times `part`, with its first entry at (row, column).
struct Block {
  int row, column;
  OperatorPtr part;
  double factor = 1;
};

OperatorPtr sparse(SparseRows matrix, int columns);
OperatorPtr as_row(const std::vector<double>& vector);
OperatorPtr as_column(const std::vector<double>& vector);
/// A square matrix: the sum of the blocks, which may overlap.
OperatorPtr blocks(int size, std::vector<Block> parts);
/// I(outer) (x) a (x) I(inner).
OperatorPtr between_identities(int outer, OperatorPtr a, int inner);
/// a b, which the caller knows to have at most `entries` entries.
OperatorPtr product(OperatorPtr a, OperatorPtr b, double entries);
OperatorPtr kronecker(const OperatorPtr& a, const OperatorPtr& b);
/// (diag(pivots) - above)^-1, where `above` has entries only above its diagonal.
OperatorPtr triangular_inverse(std::vector<double> pivots, SparseRows above);
/// The rank-one matrix with the entries column[i] row[j].
OperatorPtr outer(const std::vector<double>& column, const std::vector<double>& row);

std::vector<double> kronecker(const std::vector<double>& a, const std::vector<double>& b);
/// a (x) 1 + 1 (x) b.
std::vector<double> kronecker_sum(const std::vector<double>& a, const std::vector<double>& b);
/// Appends `factor` times `more`.
void append(std::vector<double>& vector, const std::vector<double>& more, double factor = 1);

}  // namespace phasetype
