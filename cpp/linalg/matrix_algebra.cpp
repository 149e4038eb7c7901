// Sums, products and Kronecker products of dense and sparse matrices, and the inverse (-F)^-1 of an
// n x n sub-generator F. Entry (i, j) of that inverse is the mean time in state j before the chain
// leaves, if it starts in i.
//
// The inverse is taken by halves, so that nearly all its 2 n^3 operations are matrix products. Each
// pivot is the sum of its row's outflows, so nothing is subtracted (Grassmann, Taksar and Heyman
// 1985).

#include "linalg/matrix_algebra.hpp"

#include <numeric>
#include <utility>

#include "runtime/interrupt.hpp"
#include "simd/dispatch.hpp"

namespace phasetype {
namespace {

/// A part of a matrix that starts at a whole vector, and ends at one or at the padding.
View<double> part_of(const View<double>& a, int row, int column, int rows, int columns) {
  return {a.data + row * a.row_step + column, rows, columns, a.row_step, 1, rows, columns};
}

View<const double> constant(const View<double>& a) {
  return {a.data, a.rows, a.columns, a.row_step, 1, a.rows, a.columns};
}

void copy_part(const View<double>& out, const Dense& in) {
  for (int i = 0; i < in.rows(); ++i) std::copy_n(in[i], in.columns(), out.data + i * out.row_step);
}

/// Gauss and Jordan's elimination, a state at a time.
void invert_small(const View<double>& a, double* leaving) {
  const int n = a.rows;
  for (int k = 0; k < n; ++k) {
    double* const own = a.data + k * a.row_step;
    const double pivot = leaving ? std::accumulate(own + k + 1, own + n, leaving[k]) : -own[k];
    own[k] = 1;
    for (int j = 0; j < n; ++j) own[j] /= pivot;
    for (int i = 0; i < n; ++i) {
      double* const other = a.data + i * a.row_step;
      if (i == k) continue;
      const double flow = std::exchange(other[k], 0);
      for (int j = 0; j < n; ++j) other[j] += flow * own[j];
      if (leaving && i > k) leaving[i] += flow * (leaving[k] / pivot);
    }
  }
}

/// With N = (-F11)^-1 and M = (-F22 - F21 N F12)^-1, the inverse is
/// [[N + N F12 M F21 N, N F12 M], [M F21 N, M]].
void invert(const View<double>& a, double* leaving, Team& team) {
  if (a.rows <= 2 * kMaxLanes) return invert_small(a, leaving);
  const int n = (a.rows / 2 + kMaxLanes - 1) / kMaxLanes * kMaxLanes, m = a.rows - n;
  const View<double> a11 = part_of(a, 0, 0, n, n), a12 = part_of(a, 0, n, n, m),
                     a21 = part_of(a, n, 0, m, n), a22 = part_of(a, n, n, m, m);
  std::vector<double> outflow(leaving ? n : 0);
  for (int i = 0; i < n && leaving; ++i) {
    const double* row = a12.data + i * a.row_step;
    outflow[i] = std::accumulate(row, row + m, leaving[i]);
  }
  invert(a11, leaving ? outflow.data() : nullptr, team);
  Dense onward(n, m), entered(m, n);
  add_product(onward.out(), constant(a11), constant(a12), 1, team);
  add_product(entered.out(), constant(a21), constant(a11), 1, team);
  add_product(a22, constant(a21), onward.view(), 1, team);
  for (int i = 0; i < m && leaving; ++i)
    leaving[n + i] = std::inner_product(leaving, leaving + n, entered[i], leaving[n + i]);
  invert(a22, leaving ? leaving + n : nullptr, team);
  Dense upper(n, m), lower(m, n);
  add_product(upper.out(), onward.view(), constant(a22), 1, team);
  add_product(lower.out(), constant(a22), entered.view(), 1, team);
  add_product(a11, onward.view(), lower.view(), 1, team);
  copy_part(a12, upper);
  copy_part(a21, lower);
}

}  // namespace

Sparse identity(int size) {
  Sparse result{{}, size};
  for (int i = 0; i < size; ++i) result.entries.add(i, 1), result.entries.end_row();
  return result;
}

Sparse kronecker(const Sparse& a, const Sparse& b) {
  Sparse result{{}, a.columns * b.columns};
  for (int i = 0; i < a.rows(); ++i) {
    for (int k = 0; k < b.rows(); ++k) {
      for (const auto& x : a.entries[i]) {
        for (const auto& y : b.entries[k])
          result.entries.add(x.column * b.columns + y.column, x.value * y.value);
      }
      result.entries.end_row();
    }
  }
  return result;
}

Sparse operator+(const Sparse& a, const Sparse& b) {
  Sparse result{{}, a.columns};
  for (int i = 0; i < a.rows(); ++i) {
    for (const Sparse* each : {&a, &b}) {
      for (const auto& entry : each->entries[i]) result.entries.add(entry.column, entry.value);
    }
    result.entries.end_row();
  }
  return result;
}

Sparse operator*(const Sparse& a, const Sparse& b) {
  Sparse result{{}, b.columns};
  for (int i = 0; i < a.rows(); ++i) {
    for (const auto& x : a.entries[i]) {
      for (const auto& y : b.entries[x.column]) result.entries.add(y.column, x.value * y.value);
    }
    result.entries.end_row();
  }
  return result;
}

Sparse operator*(double factor, Sparse a) {
  for (auto& entry : a.entries.entries) entry.value *= factor;
  return a;
}

Dense as_dense(const Sparse& a) {
  Dense result(a.rows(), a.columns);
  add(result, a);
  return result;
}

Dense as_dense(const std::vector<double>& row) {
  Dense result(1, static_cast<int>(row.size()));
  std::ranges::copy(row, result[0]);
  return result;
}

std::vector<double> row_sums(const Sparse& a) {
  std::vector<double> sums(a.rows());
  for (int i = 0; i < a.rows(); ++i) {
    for (const auto& entry : a.entries[i]) sums[i] += entry.value;
  }
  return sums;
}

std::vector<double> row_sums(const Dense& a) {
  std::vector<double> sums(a.rows());
  for (int i = 0; i < a.rows(); ++i) sums[i] = std::accumulate(a[i], a[i] + a.columns(), 0.0);
  return sums;
}

void add(Dense& out, const Sparse& a, double factor) {
  for (int i = 0; i < a.rows(); ++i) {
    for (const auto& entry : a.entries[i]) out[i][entry.column] += factor * entry.value;
  }
}

void add(Dense& out, const Dense& a, double factor) {
  for (int i = 0; i < a.rows(); ++i) {
    for (int j = 0; j < a.columns(); ++j) out[i][j] += factor * a[i][j];
  }
}

Dense operator*(double factor, Dense a) {
  for (int i = 0; i < a.rows(); ++i) {
    for (int j = 0; j < a.columns(); ++j) a[i][j] *= factor;
  }
  return a;
}

Dense operator*(const Sparse& a, const Dense& b) {
  Dense result(a.rows(), b.columns());
  if (a.rows() > 0 && b.rows() > 0) {
    kernels().add_sparse_product({a.entries.starts.data(), a.entries.entries.data(), a.rows(), b[0],
                                  result[0], static_cast<std::size_t>(b.stride()), 1});
  }
  return result;
}

Dense operator*(const Dense& a, const Sparse& b) {
  Dense result(a.rows(), b.columns);
  Pacer pacer;
  for (int i = 0; i < a.rows(); ++i) {
    const double* const in = a[i];
    double* const out = result[i];
    for (int k = 0; k < a.columns(); ++k) {
      const double factor = in[k];
      for (const auto& entry : b.entries[k]) out[entry.column] += factor * entry.value;
    }
    pacer.advance(static_cast<double>(b.entries.entries.size()));
  }
  return result;
}

Dense multiply(const Dense& a, const Dense& b, Team& team) {
  Dense result(a.rows(), b.columns());
  add_product(result.out(), a.view(), b.view(), 1, team);
  return result;
}

Dense mean_times(Dense flows, std::vector<double> leaving, Team& team) {
  invert(flows.out(), leaving.data(), team);
  return flows;
}

Dense mean_times(Dense generator, Team& team) {
  invert(generator.out(), nullptr, team);
  return generator;
}

}  // namespace phasetype
