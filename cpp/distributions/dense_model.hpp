#pragma once

#include <vector>

#include "linalg/matrix.hpp"

namespace phasetype {

/// A dense phase-type model, held by its non-negative parts so that no rate is a difference.
struct Model {
  std::vector<double> alpha;
  Matrix<double> jumps;  // rates between phases; the diagonal is zero in continuous time
  std::vector<double> exits;

  explicit Model(int phases) : alpha(phases), jumps(phases, phases), exits(phases) {}

  int phases() const { return static_cast<int>(alpha.size()); }

  /// The total rate out of a phase: -T(i, i).
  double rate(int i) const {
    double sum = exits[i];
    for (int j = 0; j < phases(); ++j) sum += jumps[i][j];
    return sum;
  }

  double fastest_rate() const {
    double fastest = 0;
    for (int i = 0; i < phases(); ++i) fastest = std::max(fastest, rate(i));
    return fastest;
  }

  Band band() const {
    Band band{0, 0};
    for (int i = 0; i < phases(); ++i) {
      for (int j = 0; j < phases(); ++j) {
        if (jumps[i][j] > 0) band = {std::max(band.below, i - j), std::max(band.above, j - i)};
      }
    }
    return band;
  }
};

}  // namespace phasetype
