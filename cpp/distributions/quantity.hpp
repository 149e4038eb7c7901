#pragma once

#include <algorithm>
#include <cmath>

#include "linalg/wide_exponent.hpp"

namespace phasetype {

/// What is computed from the phases' probabilities v at some time: the density v t, the survival v
/// 1, or the absorbed mass, which leaves out the mass at zero. In discrete time the density is P(X
/// = n) for n >= 1, and zero at zero.
enum class Quantity { density, survival, absorbed };

/// A quantity at one time. Where a double underflowed on the way, `value` is not to be used.
struct Evaluation {
  enum class Status {
    exact,
    underflowed,
    vanished,  // underflowed, and the quantity is certainly below the smallest double
  };
  Wide value;
  Status status = Status::exact;
  /// Far beyond exp(-2^58) the logarithm is linear in time to full precision. `value` is then
  /// the quantity at time / 2^halvings.
  int halvings = 0;

  double logarithm() const { return std::ldexp(log(value), halvings); }

  static Evaluation exp(double logarithm) {
    if (!(logarithm > -HUGE_VAL)) return {};
    const int halvings = logarithm < -0x1p59 ? std::ilogb(logarithm) - 58 : 0;
    return {Wide::exp(halvings == 0 ? logarithm : std::ldexp(logarithm, -halvings)), Status::exact,
            halvings};
  }

  friend Evaluation operator*(const Evaluation& a, const Evaluation& b) {
    if (is_zero(a.value) || is_zero(b.value)) return {};
    const Wide product = a.value * b.value;
    if (a.halvings + b.halvings == 0 && !is_zero(product)) return {product};
    return exp(a.logarithm() + b.logarithm());
  }
  friend Evaluation operator+(const Evaluation& a, const Evaluation& b) {
    if (a.halvings + b.halvings == 0) return {a.value + b.value};
    return a.logarithm() > b.logarithm() ? a : b;
  }
};

}  // namespace phasetype
