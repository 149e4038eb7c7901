#pragma once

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

void add_product(const View<double>& out, const View<const double>& a, const View<const double>& b,
                 double scale) {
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
