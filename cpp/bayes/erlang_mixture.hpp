#pragma once

#include <array>
#include <cmath>
#include <utility>
#include <vector>

namespace phasetype::bayes {

/// log(shape^shape exp(-shape) / Gamma(shape)): an Erlang density at its mean, times that mean.
double computed_log_peak(double shape);
extern const std::array<double, 1024> kLogPeaks;
inline double log_peak(double shape) {
  return shape < kLogPeaks.size() ? kLogPeaks[static_cast<int>(shape)] : computed_log_peak(shape);
}

/// A weighted Erlang distribution.
struct Component {
  double weight, mean, shape, log_mean;

  static Component of(double weight, double mean, double shape) {
    return {weight, mean, shape, std::log(mean)};
  }
};

/// In ascending order of their means.
using ErlangMixture = std::vector<Component>;

inline int size_of(const ErlangMixture& mixture) { return static_cast<int>(mixture.size()); }

/// Moves one down into the order of those before it, and returns its place.
inline int settle(ErlangMixture& mixture, int place) {
  for (; place > 0 && mixture[place - 1].mean > mixture[place].mean; --place) {
    std::swap(mixture[place - 1], mixture[place]);
  }
  return place;
}

/// Inserts in order, and returns the place.
inline int insert(ErlangMixture& mixture, const Component& component) {
  mixture.push_back(component);
  return settle(mixture, size_of(mixture) - 1);
}

/// Inserts `born`, and scales the others' weights to `rest`. Returns its place.
int add_component(ErlangMixture& mixture, const Component& born, double rest);
/// Removes one, and scales the others' weights to 1. Returns the weight that they had.
double remove_component(ErlangMixture& mixture, int place);

}  // namespace phasetype::bayes
