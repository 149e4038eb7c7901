#pragma once

// The functions of a discrete phase-type distribution with the matrix A and the exit probabilities
// a:
//
//   P(X = n) = alpha A^(n - 1) a,   P(X > n) = alpha A^n 1,   n >= 1.
//
// A power is the product of one square A^(2^j), which is p x p, for each binary digit of its
// exponent.

#include <array>
#include <type_traits>
#include <vector>

#include "distributions/uniformization.hpp"

namespace phasetype {

/// A discrete distribution read off the squares of its matrix, in O(p^2 log n) per new n.
template <class Real>
class MatrixPowers {
 public:
  /// `points` is a hint for the size of the cache.
  MatrixPowers(const Model& model, std::size_t points)
      : ladder_(SquaringLadder<Real>::of_powers(model)),
        products_(ladder_),
        slots_(points > 64 ? 16384 : 64) {}

  /// `time` is a whole number, at least 1.
  Evaluation read(Quantity quantity, double time) {
    constexpr bool kWide = std::is_same_v<Real, Wide>;
    Evaluation evaluation;
    const Cell cell = ladder_.reach(time - (quantity == Quantity::density), evaluation.halvings);
    if (!kWide && evaluation.halvings > 0) return {0, Evaluation::Status::vanished};
    CountSlot& slot = slots_[cell.digits & (slots_.size() - 1)];
    if (!slot.cell.same_as(cell)) {
      products_.move_to(cell, [](int, int) {});
      const Real* vector = products_.vector(products_.depth()).data;
      Real leaving{}, surviving{};
      for (int i = 0; i < ladder_.phases(); ++i) {
        leaving += vector[i] * ladder_[0].absorbed[i];
        surviving += vector[i];
      }
      slot = {cell, {leaving, surviving, products_.absorbed()}};
    }
    const Real value = slot.values[static_cast<int>(quantity)];
    if constexpr (!kWide) {
      if (!above_underflow(value, cell)) return {0, Evaluation::Status::underflowed};
    }
    evaluation.value = value;
    return evaluation;
  }

 private:
  struct CountSlot {
    Cell cell{0, -1, 0};
    std::array<Real, 3> values{};
  };

  SquaringLadder<Real> ladder_;
  PartialProducts<Real> products_;
  std::vector<CountSlot> slots_;
};

}  // namespace phasetype
