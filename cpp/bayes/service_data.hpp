#pragma once

#include <cmath>
#include <vector>

#include "linalg/matrix.hpp"
#include "sampling/random_variates.hpp"
#include "simd/arguments/for_bayes.hpp"

namespace phasetype::bayes {

/// `count` values that share their mean and their mean logarithm: a tie, or a narrow bin.
struct Group {
  double time, log_time, count;
};

/// `count` values above `lower` and up to `upper`, which may be zero and infinite.
struct CensoredGroup {
  double lower, upper, count, log_lower, log_upper;

  static CensoredGroup of(double lower, double upper, double count) {
    return {lower, upper, count, std::log(lower), std::log(upper)};
  }
};

/// The service times, laid out for the kernels.
struct ServiceData {
  /// `groups` ascend in time.
  explicit ServiceData(std::vector<Group> groups, std::vector<CensoredGroup> intervals = {});

  /// The number of all values, exact or censored.
  double total() const { return count + censored; }

  /// About `size` of the values, evenly spaced in their order.
  ServiceData thinned(double size, Stream& stream) const;
  /// The same values in a few hundred groups and fewer intervals, times `fineness`.
  ServiceData pooled(double fineness) const;
  /// It lasts as long as they do.
  CountedTimes view() const;

  std::vector<Group> groups;
  std::vector<CensoredGroup> intervals;
  AlignedVector<double> times, log_times, counts, terms;
  /// The groups before this one are too large to be allocated copy by copy.
  std::size_t first_small = 0;
  /// Of the exact values.
  double count = 0, sum = 0, log_sum = 0;
  double censored = 0;
  /// The mean and standard deviation of the logarithms, with an end for each interval.
  double log_centre = 0, log_spread = 0;
};

}  // namespace phasetype::bayes
