#pragma once

#include <cstddef>
#include <vector>

namespace phasetype {

/// Positive times in ascending order, with positive weights. Those of a whole trace sum to one, so
/// that its statistics are per value.
struct Sample {
  std::vector<double> times, weights;

  std::size_t size() const { return times.size(); }
  void add(double time, double weight) {
    times.push_back(time);
    weights.push_back(weight);
  }

  double mean() const {
    double sum = 0;
    for (std::size_t i = 0; i < size(); ++i) sum += weights[i] * times[i];
    return sum;
  }
};

}  // namespace phasetype
