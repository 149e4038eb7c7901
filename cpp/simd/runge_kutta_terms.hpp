#pragma once

// The terms y_k = M^k y / k!, for k = 1 to 4, of one Runge-Kutta step through the equations y' = M
// y of Asmussen, Nerman and Olsson (1996). fitting/estep_runge_kutta.cpp defines the state y = (C,
// a, b). Each term follows from the one before:
//
//   C_k = (C_(k-1) T + b_(k-1) alpha) / k,   a_k = a_(k-1) T / k,   b_k = T b_(k-1) / k.
//
// Shapes: the model has p <= kMaxLanes phases, and T is padded to kMaxLanes x kMaxLanes. The terms
// are kRungeKuttaTerms x (p + 2) x kMaxLanes: the p rows of C, then a, then b.

#include "simd/vec.hpp"

namespace phasetype {
namespace {

/// sum += row * matrix, for a matrix of kMaxLanes rows and columns.
inline void add_row_product(Vec (&sum)[kMaxLanes / kLanes], const double* row,
                            const double* matrix) {
  for (int j = 0; j < kMaxLanes; ++j) {
    for (int v = 0; v < kMaxLanes / kLanes; ++v) {
      sum[v] += row[j] * load(matrix + j * kMaxLanes + v * kLanes);
    }
  }
}

/// With every size fixed, the rows are independent runs of code that the processor overlaps.
void runge_kutta_terms(const SmallSystem& system, double* __restrict terms) {
  constexpr int kVectors = kMaxLanes / kLanes;
  const int p = system.phases;
  for (int k = 1; k < kRungeKuttaTerms; ++k, terms += (p + 2) * kMaxLanes) {
    const double *a = terms + p * kMaxLanes, *b = a + kMaxLanes, scale = 1.0 / k;
    const auto put = [&](int i, const double* row, const double* matrix, double factor) {
      Vec sum[kVectors];
      for (int v = 0; v < kVectors; ++v) sum[v] = factor * load(system.alpha + v * kLanes);
      add_row_product(sum, row, matrix);
      double* next = terms + (p + 2 + i) * kMaxLanes;
      for (int v = 0; v < kVectors; ++v) store(next + v * kLanes, scale * sum[v]);
    };
    put(p, a, system.generator, 0);
    put(p + 1, b, system.transposed, 0);
    for (int i = 0; i < p; ++i) put(i, terms + i * kMaxLanes, system.generator, b[i]);
  }
}

}  // namespace
}  // namespace phasetype
