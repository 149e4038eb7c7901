#pragma once

#include <array>
#include <cmath>
#include <vector>

#include "distributions/ladder.hpp"

namespace phasetype {

/// A quantity at one time. Where a double underflowed on the way, `value` is not to be used.
struct Reading {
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
};

/// A distribution read off its ladder, in O(p^2 log(q x)) per cell of the time axis and a short
/// polynomial per point. A value depends on nothing but the model and the time.
template <class Real>
class Curve {
 public:
  /// `points` is a hint for the size of the cache of cells.
  Curve(const Model& model, std::size_t points);

  /// `time` is finite and not negative.
  Reading read(Quantity quantity, double time);

 private:
  struct Slot {
    Cell cell{0, -1, 0};
    int terms = 0;
    Real base{};
  };
  /// Polynomials of recent cells, indexed by the cell's lowest digits.
  struct Cache {
    Matrix<Real> expansion, coefficients;
    std::vector<Slot> slots;
  };

  void expand(Quantity quantity, const Cell& cell, int index);

  Ladder<Real> ladder_;
  Descent<Real> descent_;
  int slots_ = 1, built_ = 1;
  std::array<Cache, 3> caches_;
};

extern template class Curve<double>;
extern template class Curve<Wide>;

}  // namespace phasetype
