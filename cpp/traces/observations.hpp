#pragma once

#include <array>
#include <vector>

#include "traces/weighted_sample.hpp"

namespace phasetype {

/// A duration in (lower, upper], where `upper` may be infinite. With a negative weight it is a
/// truncation window, whose probability divides the likelihood.
struct Interval {
  double lower, upper, weight;
};

/// Weighted events, sorted by how a model gives their probability.
struct Terms {
  static constexpr int kNodes = 3;
  static constexpr double kNodeWeights[kNodes] = {5. / 18, 8. / 18, 5. / 18};

  /// A difference of one tail at two of the `ends`.
  struct Broad {
    std::size_t lower, upper;
    double weight;
  };
  /// So narrow that a difference would cancel: a Gauss rule on the density, at three `nodes`.
  struct Narrow {
    std::array<std::size_t, kNodes> nodes;
    double width, weight;
  };

  Sample exact, beyond, within;  // X = t, X > t and X <= t
  std::vector<double> ends, nodes;
  std::vector<Broad> broad;
  std::vector<Narrow> narrow;

  std::size_t size() const {
    return exact.size() + beyond.size() + within.size() + broad.size() + narrow.size();
  }
};

/// How far a fit weighs values by their size (fitting/size_bias.hpp).
struct SizeBias {
  double share = 0;  // zero for the plain likelihood
  double mean = 1;   // of the data, in the unit of the observations
};

/// All that the likelihood of the positive values needs.
struct Observations {
  /// The weights of `values` and of the intervals are already shares of the whole trace.
  explicit Observations(Sample values, const std::vector<Interval>& intervals = {},
                        bool discrete = false);

  Terms seen, windows;
  bool discrete;
  SizeBias bias;

  std::size_t size() const { return seen.size() + windows.size(); }
  bool complete() const { return size() == seen.exact.size(); }
  /// With the exact values, which must be all there is, reweighted for this share of bias.
  Observations size_biased(double share) const;
};

/// The same weights on ascending, distinct times.
Sample sorted(Sample sample);

}  // namespace phasetype
