#pragma once

// The matrix products on which the engine's linear algebra rests:
//
//   add_product():         out += scale a b,    for banded or full a and b,
//   add_sparse_product():  out += scale M in,   for M in compressed rows.
//
// Shapes: a is m x k, b is k x n and out is m x n. The rows of b and out are contiguous, and padded
// to a multiple of kMaxLanes. In the sparse product, the rows of `in` and `out` have `width`
// entries and no padding.
//
// Cost: O(m k n), less what lies outside the bands; and O(width) for each entry of M.

#include "simd/vec.hpp"

namespace phasetype {
namespace {

/// Columns [column, column + N * kLanes) of out += scale * a * b.
template <int N>
inline void add_panel(const View<double>& out, const View<const double>& a,
                      const View<const double>& b, double scale, int column) {
  const int first = greater(0, column - b.above);
  const int end = lesser(a.columns, column + N * kLanes + b.below);
  for (int i = 0; i < a.rows; ++i) {
    const int from = greater(first, i - a.below), to = lesser(end, i + a.above + 1);
    if (from >= to) continue;
    const double* factor = a.data + i * a.row_step + from * a.column_step;
    const double* row = b.data + from * b.row_step + column;
    Vec sum[N] = {};
    for (int k = from; k < to; ++k, factor += a.column_step, row += b.row_step) {
      for (int v = 0; v < N; ++v) sum[v] += *factor * load(row + v * kLanes);
    }
    double* target = out.data + i * out.row_step + column;
    for (int v = 0; v < N; ++v) {
      store(target + v * kLanes, load(target + v * kLanes) + scale * sum[v]);
    }
  }
}

/// R rows by N vectors of a product without a band, from entry (i, column) on.
template <int R, int N>
inline void add_tile(const View<double>& out, const View<const double>& a,
                     const View<const double>& b, double scale, int i, int column) {
  const double *factor = a.data + i * a.row_step, *row = b.data + column;
  const std::ptrdiff_t down = a.row_step, out_step = out.row_step;
  double* target = out.data + i * out_step + column;
  for (int r = 0; r < R && a.columns > 64; ++r) __builtin_prefetch(target + r * out_step, 1);
  Vec sum[R][N] = {};
  for (int k = 0; k < a.columns; ++k, factor += a.column_step, row += b.row_step) {
    for (int r = 0; r < R; ++r) {
      for (int v = 0; v < N; ++v) sum[r][v] += factor[r * down] * load(row + v * kLanes);
    }
  }
#pragma GCC unroll 8
  for (int r = 0; r < R; ++r, target += out_step) {
    for (int v = 0; v < N; ++v) {
      store(target + v * kLanes, load(target + v * kLanes) + scale * sum[r][v]);
    }
  }
}

/// R rows at a time share their loads of b, and hide each other's latency. Returns how many it did.
template <int R>
inline int add_dense_rows(const View<double>& out, const View<const double>& a,
                          const View<const double>& b, double scale) {
  const int rows = a.rows / R * R;
  for (int column = 0; column < b.columns; column += 2 * kLanes) {
    for (int i = 0; i < rows; i += R) {
      b.columns - column > kLanes ? add_tile<R, 2>(out, a, b, scale, i, column)
                                  : add_tile<R, 1>(out, a, b, scale, i, column);
    }
  }
  return rows;
}

inline bool is_dense(const View<const double>& a) {
  return a.below + 1 >= a.rows && a.above + 1 >= a.columns;
}

inline void add_banded_product(const View<double>& out, const View<const double>& a,
                               const View<const double>& b, double scale) {
  int column = 0;
  for (; b.columns - column > 7 * kLanes; column += 8 * kLanes) {
    add_panel<8>(out, a, b, scale, column);
  }
  if (b.columns - column > 3 * kLanes) {
    add_panel<4>(out, a, b, scale, column);
    column += 4 * kLanes;
  }
  switch ((b.columns - column + kLanes - 1) / kLanes) {
    case 3:
      return add_panel<3>(out, a, b, scale, column);
    case 2:
      return add_panel<2>(out, a, b, scale, column);
    case 1:
      return add_panel<1>(out, a, b, scale, column);
  }
}

void add_product(const View<double>& out, const View<const double>& a, const View<const double>& b,
                 double scale) {
  if (a.rows < 4 || !is_dense(a) || !is_dense(b)) return add_banded_product(out, a, b, scale);
  const int done =
      a.rows % 48 == 0 ? add_dense_rows<6>(out, a, b, scale) : add_dense_rows<4>(out, a, b, scale);
  if (done == a.rows) return;
  View<double> out_rest = out;
  View<const double> rest = a;
  out_rest.data += done * out.row_step, rest.data += done * a.row_step, rest.rows -= done;
  add_banded_product(out_rest, rest, b, scale);
}

/// N values of type V, which is Vec or double, from each row on, starting at `at`.
template <class V, int N>
inline void add_sparse_panel(const SparsePass& pass, std::size_t at) {
  constexpr int kStep = sizeof(V) / sizeof(double);
  for (int i = 0; i < pass.rows; ++i) {
    double* target = pass.out + i * pass.width + at;
    V sum[N];
    for (int v = 0; v < N; ++v) sum[v] = load<V>(target + v * kStep);
    for (std::size_t e = pass.starts[i]; e < pass.starts[i + 1]; ++e) {
      const double factor = pass.entries[e].value * pass.scale;
      const double* row = pass.in + pass.entries[e].column * pass.width + at;
      for (int v = 0; v < N; ++v) sum[v] += factor * load<V>(row + v * kStep);
    }
    for (int v = 0; v < N; ++v) store(target + v * kStep, sum[v]);
  }
}

void add_sparse_product(const SparsePass& pass) {
  std::size_t at = 0;
  for (; at + 8 * kLanes <= pass.width; at += 8 * kLanes) add_sparse_panel<Vec, 8>(pass, at);
  for (; at + 2 * kLanes <= pass.width; at += 2 * kLanes) add_sparse_panel<Vec, 2>(pass, at);
  for (; at + 4 <= pass.width; at += 4) add_sparse_panel<double, 4>(pass, at);
  for (; at < pass.width; ++at) add_sparse_panel<double, 1>(pass, at);
}

}  // namespace
}  // namespace phasetype
