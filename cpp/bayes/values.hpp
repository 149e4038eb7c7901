#pragma once

#include <vector>

#include "linalg/matrix.hpp"
#include "sampling/stream.hpp"
#include "simd/kernels.hpp"

namespace phasetype::bayes {

/// `count` values that share their mean and their mean logarithm: a tie, or a narrow bin.
struct Group {
  double time, log_time, count;
};

/// The service times, laid out for the kernels.
struct Values {
  /// `groups` ascend in time.
  explicit Values(std::vector<Group> groups);

  /// About `size` of the values, evenly spaced in their order.
  Values thinned(double size, Stream& stream) const;
  /// It lasts as long as they do.
  CountedTimes view() const;

  std::vector<Group> groups;
  AlignedVector<double> times, log_times, counts, terms;
  /// The groups before this one are too large to be allocated copy by copy.
  std::size_t first_small = 0;
  double count = 0, sum = 0, log_sum = 0;
  /// The mean and standard deviation of the logarithms.
  double log_centre = 0, log_spread = 0;
};

}  // namespace phasetype::bayes
