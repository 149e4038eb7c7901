#pragma once

#include "simd/product.hpp"

namespace phasetype {
namespace {

/// out += scale * (the derivative of Asmussen's equations at `state`).
inline void add_derivative(const RungeKuttaStep& system, const double* state, double scale,
                           double* out) {
  const int p = system.generator.rows;
  const std::ptrdiff_t stride = system.stride;
  const View<const double> c_and_b{state, p, p + 1, stride, 1, p, p};
  const View<const double> a{state + p * stride, 1, p, stride, 1, p, p};
  const View<const double> exits{system.exits, p, 1, 1, 1, p, p};
  const View<double> upper{out, p, p + 1, stride, 1, p, p};
  add_product(upper, system.generator, c_and_b, scale);
  add_product(upper, exits, a, scale);
  add_product({out + p * stride, 1, p, stride, 1, p, p}, a, system.generator, scale);
}

/// One classical fourth-order step. For a linear system y' = M y its four stages nest:
/// y + h M (y + h/2 M (y + h/3 M (y + h/4 M y))).
void runge_kutta(const RungeKuttaStep& system, double step) {
  const std::ptrdiff_t size = (system.generator.rows + 1) * system.stride;
  const double* stage = system.state;
  for (int order = 4; order > 1; --order) {
    double* next = system.work + (order % 2) * size;
    for (std::ptrdiff_t i = 0; i < size; i += kLanes) store(next + i, load(system.state + i));
    add_derivative(system, stage, step / order, next);
    stage = next;
  }
  add_derivative(system, stage, step, system.state);
}

}  // namespace
}  // namespace phasetype
