#pragma once

// Turnbull's estimate of a distribution from censored and truncated values, on cells of the time
// axis. traces/turnbull.cpp gives the iteration.

#include <span>
#include <vector>

#include "traces/observations.hpp"

namespace phasetype {

/// Intervals on cells. Those that start in one cell and end in one cell are pooled.
class Stretches {
 public:
  /// An end is the number of its cell, plus the share of that cell's mass that lies before it.
  Stretches(std::span<const Interval> intervals, std::size_t cells);

  std::size_t cells() const { return within_.size(); }
  /// The weight that each cell gets, if every interval spreads its own as the masses lie.
  std::vector<double> counts(std::span<const double> masses) const;
  double loglik(std::span<const double> masses) const;

 private:
  struct Pooled {
    std::size_t first, last;
    double weight, head, tail;  // the last two are its shares of the first cell and of the last
  };

  std::vector<double> masses_of_wide(std::span<const double> masses) const;

  std::vector<Pooled> wide_;
  /// The weight of the intervals that lie within each cell, and so say nothing of the others.
  std::vector<double> within_;
};

/// The cells' masses, by a fixed-point iteration with Varadhan and Roland's extrapolation, until a
/// step moves less mass than `tolerance`. `prior` made-up values without a window follow `model`.
std::vector<double> self_consistent(const Stretches& values, const Stretches& windows,
                                    std::span<const double> model, double prior, double tolerance);

}  // namespace phasetype
