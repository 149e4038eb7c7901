#pragma once

#include <array>
#include <span>

namespace phasetype {

/// Up to four points, ascending, whose positive weights sum to one.
struct GaussRule {
  static constexpr int kMaxPoints = 4;
  int points = 0;
  std::array<double, kMaxPoints> nodes{}, weights{};
};

/// The Gauss rule of a measure on [low, high] from its moments 0 .. 2n - 1 (Golub and Welsch).
/// It has fewer than n points when the next orthogonal polynomial's mean square is below `noise`,
/// as it is for a measure on fewer than n points, or when rounding puts a node outside the range.
GaussRule gauss_rule(std::span<const double> moments, double noise, double low, double high);

}  // namespace phasetype
