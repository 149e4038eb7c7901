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

}  // namespace
}  // namespace phasetype
