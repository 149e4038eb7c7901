// Products of a row vector with a matrix that is an expression in small ones: blocks, products and
// Kronecker products. The matrix is never formed. A Kronecker product is applied as
//
//   A (x) B = (A (x) I) (I (x) B),
//
// where the vector is taken as a tensor, and each factor acts on its own axis.
//
// Shapes: `in` is rows x width and `out` is columns x width, for `width` interleaved vectors. Cost:
// for A of m x m and B of n x n, at most m n (m + n) multiplications in place of (m n)^2.

#include "linalg/kronecker_operator.hpp"

#include <algorithm>
#include <utility>

#include "linalg/matrix.hpp"
#include "runtime/interrupt.hpp"
#include "simd/dispatch.hpp"

namespace phasetype {
namespace {

using Entries = std::vector<SparseRows::Entry>;

/// Routes both apply() overloads to the template Node::apply_to().
template <class Node>
class Generic : public Operator {
 public:
  using Operator::Operator;

  void apply(const double* in, double* out, std::size_t width, double scale) const final {
    route(in, out, width, scale);
  }
  void apply(const Wide* in, Wide* out, std::size_t width, double scale) const final {
    route(in, out, width, scale);
  }

 private:
  template <class Real>
  void route(const Real* in, Real* out, std::size_t width, double scale) const {
    if (cost * static_cast<double>(width) > 1e4) checkpoint();
    static_cast<const Node&>(*this).apply_to(in, out, width, scale);
  }
};

class SparseOperator final : public Generic<SparseOperator> {
 public:
  SparseOperator(SparseRows matrix, int columns, double size)
      : Generic(matrix.rows(), columns, size, size + columns),
        by_column_(matrix.transposed(columns)),
        by_row_(std::move(matrix)) {
    if (columns < 16 || size < 0.25 * rows * columns) return;
    dense_ = Matrix<double>(rows, columns);
    for (int i = 0; i < rows; ++i) {
      for (const auto& [j, value] : by_row_[i]) dense_[i][j] = value;
    }
  }

  void apply_to(const double* in, double* out, std::size_t width, double scale) const {
    if (width == 1 && dense_.rows() > 0) {  // one vector leaves the lanes to the columns
      Matrix<double> sum(1, columns);
      add_product(sum.out(), View<const double>{in, 1, rows, rows, 1, 1, rows}, dense_.view(),
                  scale);
      for (int j = 0; j < columns; ++j) out[j] += sum[0][j];
      return;
    }
    kernels().add_sparse_product(
        {by_column_.starts.data(), by_column_.entries.data(), columns, in, out, width, scale});
  }

  void apply_to(const Wide* in, Wide* out, std::size_t width, double scale) const {
    Pacer pacer;
    for (int i = 0; i < rows; ++i) {
      for (const auto& [j, value] : by_row_[i]) {
        const Wide factor = Wide(value) * scale;
        for (std::size_t k = 0; k < width; ++k) out[j * width + k] += in[i * width + k] * factor;
        pacer.advance(static_cast<double>(width));
      }
    }
  }

  void append_row(int row, double factor, Entries& out) const override {
    for (const auto& [j, value] : by_row_[row]) out.push_back({j, factor * value});
  }

 private:
  SparseRows by_column_, by_row_;
  Matrix<double> dense_;
};

class Blocks final : public Generic<Blocks> {
 public:
  Blocks(int size, std::vector<Block> parts, double entries, double cost)
      : Generic(size, size, entries, cost), parts_(std::move(parts)) {}

  template <class Real>
  void apply_to(const Real* in, Real* out, std::size_t width, double scale) const {
    for (const Block& block : parts_) {
      block.part->apply(in + block.row * width, out + block.column * width, width,
                        scale * block.factor);
    }
  }

  void append_row(int row, double factor, Entries& out) const override {
    for (const Block& block : parts_) {
      if (row < block.row || row >= block.row + block.part->rows) continue;
      const std::size_t first = out.size();
      block.part->append_row(row - block.row, factor * block.factor, out);
      for (std::size_t e = first; e < out.size(); ++e) out[e].column += block.column;
    }
  }

 private:
  std::vector<Block> parts_;
};

class BetweenIdentities final : public Generic<BetweenIdentities> {
 public:
  BetweenIdentities(int outer, OperatorPtr a, int inner)
      : Generic(outer * a->rows * inner, outer * a->columns * inner, a->entries * outer * inner,
                a->cost * outer * inner),
        outer_(outer),
        inner_(inner),
        a_(std::move(a)) {}

  template <class Real>
  void apply_to(const Real* in, Real* out, std::size_t width, double scale) const {
    width *= inner_;
    const std::size_t in_size = a_->rows * width, out_size = a_->columns * width;
    if (width >= kWideEnough || outer_ == 1) {
      for (std::size_t o = 0; o < outer_; ++o) {
        a_->apply(in + o * in_size, out + o * out_size, width, scale);
      }
      return;
    }
    // Narrow slices are interleaved, so that they fill the vector lanes together.
    const std::size_t batch = std::min(outer_, width == 1 ? kWideEnough : 2 * kMaxLanes);
    std::vector<Real> from(batch * in_size), to(batch * out_size);
    for (std::size_t first = 0; first < outer_; first += batch) {
      const std::size_t slices = std::min(batch, outer_ - first);
      const auto each = [&](int length, auto visit) {
        for (int i = 0; i < length; ++i) {
          for (std::size_t k = 0; k < width; ++k) {
            for (std::size_t s = 0; s < slices; ++s) {
              visit(((first + s) * length + i) * width + k, (i * width + k) * slices + s);
            }
          }
        }
      };
      each(a_->rows, [&](std::size_t own, std::size_t mixed) { from[mixed] = in[own]; });
      std::fill(to.begin(), to.end(), Real{});
      a_->apply(from.data(), to.data(), slices * width, scale);
      each(a_->columns, [&](std::size_t own, std::size_t mixed) { out[own] += to[mixed]; });
    }
  }

  void append_row(int row, double factor, Entries& out) const override {
    const std::size_t first = out.size();
    const int slice = row / inner_ / a_->rows;
    a_->append_row(row / inner_ % a_->rows, factor, out);
    for (std::size_t e = first; e < out.size(); ++e) {
      out[e].column = (slice * a_->columns + out[e].column) * inner_ + row % inner_;
    }
  }

 private:
  static constexpr std::size_t kWideEnough = 8 * kMaxLanes;

  std::size_t outer_;
  int inner_;
  OperatorPtr a_;
};

class Product final : public Generic<Product> {
 public:
  Product(OperatorPtr a, OperatorPtr b, double entries)
      : Generic(a->rows, b->columns, entries, a->cost + b->cost),
        a_(std::move(a)),
        b_(std::move(b)) {}

  template <class Real>
  void apply_to(const Real* in, Real* out, std::size_t width, double scale) const {
    std::vector<Real> between(a_->columns * width);
    a_->apply(in, between.data(), width, scale);
    b_->apply(between.data(), out, width, 1);
  }

  void append_row(int row, double factor, Entries& out) const override {
    Entries between;
    a_->append_row(row, factor, between);
    for (const auto& [j, value] : between) b_->append_row(j, value, out);
  }

 private:
  OperatorPtr a_, b_;
};

class TriangularInverse final : public Generic<TriangularInverse> {
 public:
  TriangularInverse(int size, std::vector<double> pivots, SparseRows above)
      // The substitution is serial, so each multiplication counts as a whole vector.
      : Generic(size, size, 0.5 * size * (size + 1),
                8.0 * (size + static_cast<double>(above.entries.size()))),
        pivots_(std::move(pivots)),
        above_(std::move(above)) {}

  template <class Real>
  void apply_to(const Real* in, Real* out, std::size_t width, double scale) const {
    std::vector<Real> x(in, in + rows * width);
    for (int i = 0; i < rows; ++i) {
      for (std::size_t k = 0; k < width; ++k) {
        const Real solved = x[i * width + k] / pivots_[i];
        out[i * width + k] += solved * scale;
        for (const auto& [j, value] : above_[i]) x[j * width + k] += solved * value;
      }
    }
  }

  void append_row(int row, double factor, Entries& out) const override {
    std::vector<double> unit(rows), solved(rows);
    unit[row] = 1;
    apply_to(unit.data(), solved.data(), 1, factor);
    for (int j = row; j < rows; ++j) {
      if (solved[j] > 0) out.push_back({j, solved[j]});
    }
  }

 private:
  std::vector<double> pivots_;
  SparseRows above_;
};

}  // namespace

OperatorPtr triangular_inverse(std::vector<double> pivots, SparseRows above) {
  const int size = above.rows();
  return std::make_shared<TriangularInverse>(size, std::move(pivots), std::move(above));
}

OperatorPtr sparse(SparseRows matrix, int columns) {
  const auto size = static_cast<double>(matrix.entries.size());
  return std::make_shared<SparseOperator>(std::move(matrix), columns, size);
}

OperatorPtr as_row(const std::vector<double>& vector) {
  SparseRows matrix;
  for (std::size_t j = 0; j < vector.size(); ++j) matrix.add(static_cast<int>(j), vector[j]);
  matrix.end_row();
  return sparse(std::move(matrix), static_cast<int>(vector.size()));
}

OperatorPtr as_column(const std::vector<double>& vector) {
  SparseRows matrix;
  for (double value : vector) {
    matrix.add(0, value);
    matrix.end_row();
  }
  return sparse(std::move(matrix), 1);
}

OperatorPtr blocks(int size, std::vector<Block> parts) {
  std::erase_if(parts, [](const Block& b) { return b.factor == 0 || b.part->entries == 0; });
  double entries = 0, cost = 0;
  for (const Block& block : parts) {
    entries += block.part->entries;
    cost += block.part->cost;
  }
  return std::make_shared<Blocks>(size, std::move(parts), entries, cost);
}

OperatorPtr between_identities(int outer, OperatorPtr a, int inner) {
  if (outer == 1 && inner == 1) return a;
  return std::make_shared<BetweenIdentities>(outer, std::move(a), inner);
}

OperatorPtr product(OperatorPtr a, OperatorPtr b, double entries) {
  return std::make_shared<Product>(std::move(a), std::move(b), entries);
}

OperatorPtr kronecker(const OperatorPtr& a, const OperatorPtr& b) {
  return product(between_identities(1, a, b->rows), between_identities(a->columns, b, 1),
                 a->entries * b->entries);
}

OperatorPtr outer(const std::vector<double>& column, const std::vector<double>& row) {
  return kronecker(as_column(column), as_row(row));
}

std::vector<double> kronecker(const std::vector<double>& a, const std::vector<double>& b) {
  std::vector<double> result;
  result.reserve(a.size() * b.size());
  for (double factor : a) append(result, b, factor);
  return result;
}

std::vector<double> kronecker_sum(const std::vector<double>& a, const std::vector<double>& b) {
  std::vector<double> result;
  result.reserve(a.size() * b.size());
  for (double first : a) {
    for (double second : b) result.push_back(first + second);
  }
  return result;
}

void append(std::vector<double>& vector, const std::vector<double>& more, double factor) {
  for (double value : more) vector.push_back(factor * value);
}

}  // namespace phasetype
