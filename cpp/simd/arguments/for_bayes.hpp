#pragma once

// The arguments of the kernels of the Bayesian sampler and of its predictions.

#include <cstddef>
#include <cstdint>

#include "simd/arguments/lanes.hpp"

namespace phasetype {

/// Distinct times with whole counts, in descending order of count. `size` is a multiple of
/// kMaxLanes, and so are the ends of the range of blocks in which every count is 1.
struct CountedTimes {
  const double *times, *log_times, *counts;
  /// For each time, four numbers: 1, the time, its logarithm and 0. They are all 0 in the padding.
  const double* terms;
  std::size_t size, first_single, end_single;
};
/// A mixture's densities at those times, over a factor that all branches share.
struct DensityTable {
  int branches;
  const double* weights;
  double* const* rows;
  double* totals;  // the weighted sum of the rows
};
/// A row to fill with 2^(offset + power log t - rate t - levels[j]). Null levels are zero.
struct DensityRow {
  double offset, power, rate;
  const double* levels;
  double* row;
};
/// The sum of count * log(total). Where a total left the range of doubles it was raised or lowered.
struct Weighing {
  double log_sum;
  bool raised, lowered;
};
/// The kernel allocates a time's copies one by one, up to this many.
constexpr int kMaxCopies = 256;
/// One xoshiro256+ generator for each of kMaxLanes lanes, so every vector width draws alike.
struct LaneStreams {
  std::uint64_t words[4][kMaxLanes];
};
/// Over the copies that were allocated to a branch.
struct BranchSums {
  double count, sum, log_sum;
};
/// The limit on a mixture's branches.
constexpr int kMaxBranches = 128;

/// A weighted gamma distribution, which counts at the times from `first` to `end` only. Both are
/// multiples of kMaxLanes. At its mean, log(t f(t)) is `log_height`, and has the derivative
/// `peak_slope` by the shape's logarithm.
struct GammaBranch {
  double log_height, shape, rate, log_mean, peak_slope;
  std::size_t first, end;
};
/// Scores are derivatives by the logarithms of a branch's weight (1), mean (b) and shape (c).
struct CurvaturePass {
  const double *times, *log_times, *roots;  // `roots` are the square roots of the counts
  std::size_t size;                         // a multiple of kMaxLanes
  const GammaBranch* branches;
  int count;
  double* work;           // (3 * count + 1) * size doubles
  double* moments;        // out: for each branch, its members' sums of 1, b, c, bb, bc and cc
  double* gram;           // out: the lower blocks of a square of 3 * count rows
  double* log_densities;  // out: log(t f(t))
};

/// An M/G/1 queue whose service is a mixture of Erlang distributions, and zero with the weight
/// that they leave.
struct ErlangQueue {
  int branches;
  const double *weights, *means, *shapes;
  double atom, rate, idle;  // `idle` is one minus the load
  double branch_point;      // the busy period's root u lies to the right of it
};
enum class Delay { waiting, sojourn, busy };

/// The Laplace transform F of a delay at kMaxLanes points s, as real and imaginary parts.
struct TransformPass {
  double s[2][kMaxLanes];
  double u[2][kMaxLanes];           // for the busy period: in, a guess, and out, the root
  double complement[2][kMaxLanes];  // out: 1 - F(s)
  double positive[2][kMaxLanes];    // out: F(s) less the mass at zero
};

}  // namespace phasetype
