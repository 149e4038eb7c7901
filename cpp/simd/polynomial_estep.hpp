#pragma once

// The part of an E-step that visits every value. Within one cell of the time axis, the density is a
// known factor times a polynomial P(r) = sum_k coefficients_k r^k in the position r. For the cell's
// values, with their weights w, the kernel gives
//
//   log_sum = sum w log P(r),   moments_k = sum w r^k / P(r),
//
// and the sums of w r and of w. moments_k is the derivative of log_sum by coefficients_k.
// fitting/estep_uniformization.cpp and fitting/estep_runge_kutta.cpp turn it into expected
// statistics.
//
// Shapes: the coefficients and the moments have `terms` entries, and the times and weights have
// `count`. Cost: O(terms count).

#include "simd/vec.hpp"

namespace phasetype {
namespace {

/// N vectors of points at once, so that N Horner recurrences hide each other's latency.
template <int N>
inline void cell_points(const CellPass& pass, std::size_t at, Vec (&sums)[3]) {
  Vec r[N], weight[N], value[N];
  for (int v = 0; v < N; ++v) {
    const std::size_t i = at + v * kLanes, left = pass.count - i;
    r[v] = load_some(pass.times + i, left, pass.times[i]) * pass.inverse_step - pass.origin;
    weight[v] = load_some(pass.weights + i, left, 0);
    value[v] = Vec{};
  }
  for (int k = pass.terms - 1; k >= 0; --k) {
    for (int v = 0; v < N; ++v) value[v] = value[v] * r[v] + pass.coefficients[k];
  }
  for (int v = 0; v < N; ++v) {
    sums[0] += weight[v] * log(value[v]);
    sums[1] += weight[v] * r[v];
    sums[2] += weight[v];
    weight[v] /= value[v];
  }
  for (int k = 0; k < pass.terms; ++k) {
    Vec moment = load(pass.work + k * kLanes);
    for (int v = 0; v < N; ++v) {
      moment += weight[v];
      weight[v] *= r[v];
    }
    store(pass.work + k * kLanes, moment);
  }
}

void cell(CellPass& pass) {
  for (int k = 0; k < pass.terms; ++k) store(pass.work + k * kLanes, Vec{});
  Vec sums[3] = {};
  std::size_t at = 0;
  for (; at + 3 * kLanes < pass.count; at += 4 * kLanes) cell_points<4>(pass, at, sums);
  for (; at < pass.count; at += kLanes) cell_points<1>(pass, at, sums);
  for (int k = 0; k < pass.terms; ++k) pass.moments[k] = total(load(pass.work + k * kLanes));
  pass.log_sum = total(sums[0]);
  pass.position_sum = total(sums[1]);
  pass.weight_sum = total(sums[2]);
}

}  // namespace
}  // namespace phasetype
