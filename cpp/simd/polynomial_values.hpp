#pragma once

// A density or a tail at unsorted times, each from the polynomial of its own cell of the time axis
// (distributions/pdf_cdf_by_uniformization.cpp). At the position r in the cell,
//
//   out = unit (base + exp(-intensity r) sum_k coefficients[k] r^k).
//
// Shapes: each of `count` points, at most kMostCellPoints, has a position, a base and a pointer to
// its coefficients. All arrays are padded to a multiple of kMaxLanes. Cost: O(terms) a point.

#include "simd/vec.hpp"

namespace phasetype {
namespace {

/// Horner's rule in r^kLanes on each point's coefficients, and then in r across the points. A
/// value depends on its own point alone. The loops are apart, so that each has independent steps.
void cell_values(const CellPoints& points, double* out) {
  constexpr int kTogether = 4 > kLanes ? 4 : kLanes;
  const int top = (points.terms - 1) / kLanes * kLanes, count = points.count;
  double sums[kMostCellPoints * kLanes], strides[kMostCellPoints];
  for (int at = 0; at < count; at += kTogether) {
    for (int i = at; i < at + kTogether; i += kLanes) {
      Vec r = load(points.positions + i);
      store(out + i, exp_of_negative(-points.intensity * r));
      for (int power = 1; power < kLanes; power *= 2) r *= r;
      store(strides + i, r);
    }
  }
  for (int at = 0; at < count; at += kTogether) {
    Vec sum[kTogether];
    for (int i = 0; i < kTogether; ++i) sum[i] = load(points.coefficients[at + i] + top);
    for (int k = top - kLanes; k >= 0; k -= kLanes) {
      for (int i = 0; i < kTogether; ++i)
        sum[i] = sum[i] * strides[at + i] + load(points.coefficients[at + i] + k);
    }
    for (int i = 0; i < kTogether; ++i) store(sums + (at + i) * kLanes, sum[i]);
  }
  const double least = points.least, unit = points.unit;
  for (int at = 0; at < count; at += kLanes) {
    const Vec r = load(points.positions + at);
    Vec value{};
    for (int k = kLanes - 1; k >= 0; --k) {
      Vec column{};
      for (int i = 0; i < kLanes; ++i) column[i] = sums[(at + i) * kLanes + k];
      value = value * r + column;
    }
    value = load(points.bases + at) + value * load(out + at);
    store(out + at, value > least ? value * unit : splat(__builtin_nan("")));
  }
}

}  // namespace
}  // namespace phasetype
