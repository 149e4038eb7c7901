#pragma once

#include <array>
#include <type_traits>
#include <vector>

#include "distributions/uniformization.hpp"

namespace phasetype {

/// A discrete distribution read off the squares of its matrix, in O(p^2 log n) per new n.
template <class Real>
class Powers {
 public:
  /// `points` is a hint for the size of the cache.
  Powers(const Model& model, std::size_t points)
      : ladder_(Ladder<Real>::of_powers(model)),
        descent_(ladder_),
        slots_(points > 64 ? 16384 : 64) {}

  /// `time` is a whole number, at least 1.
  Reading read(Quantity quantity, double time) {
    constexpr bool kWide = std::is_same_v<Real, Wide>;
    Reading reading;
    const Cell cell = ladder_.reach(time - (quantity == Quantity::density), reading.halvings);
    if (!kWide && reading.halvings > 0) return {0, Reading::Status::vanished};
    Slot& slot = slots_[cell.digits & (slots_.size() - 1)];
    if (!slot.cell.same_as(cell)) {
      descent_.move_to(cell, [](int, int) {});
      const Real* vector = descent_.vector(descent_.depth()).data;
      Real leaving{}, surviving{};
      for (int i = 0; i < ladder_.phases(); ++i) {
        leaving += vector[i] * ladder_[0].absorbed[i];
        surviving += vector[i];
      }
      slot = {cell, {leaving, surviving, descent_.absorbed()}};
    }
    const Real value = slot.values[static_cast<int>(quantity)];
    if constexpr (!kWide) {
      if (!above_underflow(value, cell)) return {0, Reading::Status::underflowed};
    }
    reading.value = value;
    return reading;
  }

 private:
  struct Slot {
    Cell cell{0, -1, 0};
    std::array<Real, 3> values{};
  };

  Ladder<Real> ladder_;
  Descent<Real> descent_;
  std::vector<Slot> slots_;
};

}  // namespace phasetype
