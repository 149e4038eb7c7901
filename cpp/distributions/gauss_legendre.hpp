#pragma once

#include <functional>
#include <vector>

#include "distributions/law.hpp"

namespace phasetype {

/// Panels from zero that widen geometrically, but never so far that a feature of the density could
/// hide between a rule's nodes.
struct Panels {
  explicit Panels(const Outline& outline)
      : first(1 / outline.fastest), ratio(1 + std::min(1.0, 75 / std::sqrt(outline.stages))) {}
  double after(double edge) const { return edge == 0 ? first : edge * ratio; }

  double first, ratio;
};

/// Adaptive Gauss-Legendre quadrature. Value is Wide or Complex.
template <class Value>
class Integral {
 public:
  explicit Integral(std::function<Value(double)> integrand) : integrand_(std::move(integrand)) {}

  void add(double from, double to);
  /// Adds panels from zero to `end`.
  void add(const Panels& panels, double end);
  /// The sum of the magnitudes of the panels so far.
  Wide size() const { return size_; }
  /// Halves panels until the rule agrees with the one on its halves to 1e-11 of size(). The
  /// halves, which are returned, are then good to rounding.
  Value refined();

 private:
  struct Segment {
    double from, to;
    Value left, right;
    Wide error;
  };

  Value rule(double from, double to);
  Segment segment(double from, double to, Value whole);

  std::function<Value(double)> integrand_;
  std::vector<Segment> segments_;
  Wide size_;
  Pacer pacer_;
};

extern template class Integral<Wide>;
extern template class Integral<Complex>;

}  // namespace phasetype
