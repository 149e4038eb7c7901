#pragma once

#include "distributions/law.hpp"

namespace phasetype {

/// Reads a continuous law by Bromwich's integral over its log_transforms(), with Abate and Whitt's
/// Euler summation. The line of the integral lies just right of the saddle point, so the error is
/// about 1e-10 of Chernoff's bound on the tail, and so is relative in most tails. Where a tail is
/// far below that bound, the generator is read. The cost does not depend on stiffness.
std::unique_ptr<Evaluator> bromwich_evaluator(const Law& law, std::size_t points);

/// log(exp(a) + exp(b)). Either may have the real part minus infinity.
inline Complex log_of_sum(Complex a, Complex b) {
  if (a.real() < b.real()) std::swap(a, b);
  return b.real() > -HUGE_VAL ? a + std::log(1.0 + std::exp(b - a)) : a;
}

}  // namespace phasetype
