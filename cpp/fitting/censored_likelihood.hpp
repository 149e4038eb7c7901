#pragma once

// The likelihood of censored and truncated values, for any family. Every event's probability is a
// signed sum of densities or tails at single times, so its expected statistics are the same sum of
// theirs. They count the whole path to absorption, also the part after a censoring time.

#include <span>
#include <vector>

#include "distributions/quantity.hpp"
#include "traces/observations.hpp"

namespace phasetype {

/// A model, and the statistics that it has gathered so far.
class StatisticsAccumulator {
 public:
  virtual ~StatisticsAccumulator() = default;
  /// `times` ascend.
  virtual std::vector<double> logarithms(Quantity quantity, std::span<const double> times) = 0;
  /// Adds `sign` times the statistics given X = t, X > t or X <= t, for a sample that is not
  /// empty. Returns the weighted sum of the logarithms.
  virtual double add(Quantity quantity, const Sample& sample, double sign) = 0;
};

/// Adds the statistics of the terms, and returns their log-likelihood.
double add_terms(const Terms& terms, StatisticsAccumulator& accumulator);

/// The sum of weight / P(window): how many values there were before truncation.
double weight_before_truncation(const Terms& windows, StatisticsAccumulator& accumulator);

}  // namespace phasetype
