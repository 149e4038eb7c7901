#pragma once

#include <cstddef>
#include <vector>

namespace phasetype {

/// Positive times in ascending order, with positive weights that sum to one. Statistics of a
/// sample are therefore per value.
struct Sample {
  std::vector<double> times, weights;

  std::size_t size() const { return times.size(); }

  double mean() const {
    double sum = 0;
    for (std::size_t i = 0; i < size(); ++i) sum += weights[i] * times[i];
    return sum;
  }
};

}  // namespace phasetype
