#pragma once

// The ascent of a transformed chain, in the chain's parameters and the transform's together.
// With y = h(x), the log-likelihood is the chain's at the times y, plus the sum of log h'(x) over
// the exact values. The clocks h are those of phasetype/distributions/_transforms.py.

#include <vector>

#include "fitting/fit_options.hpp"
#include "runtime/thread_team.hpp"
#include "traces/observations.hpp"

namespace phasetype {

enum class TimeTransform { pareto, weibull, lognormal, loglogistic, gompertz, shift };

/// A coordinate is the logarithm of a parameter. That of a shift is minus the logarithm of its
/// distance below `ceiling`.
struct TransformProblem {
  TimeTransform transform;
  std::vector<double> low, high;
  /// A typical time of the data, which keeps its place among the phases as the coordinates move.
  double middle, ceiling;
  /// As Observations takes them.
  Sample values;
  std::vector<Interval> intervals;
};

struct TransformedFit {
  std::vector<double> coordinates;
  Fit base;
};

/// Replaces each start, whose base has no cycle, by the top of its ascent in canonical form.
/// One that is out of range stays, with the log-likelihood -inf.
void climb_transformed(const TransformProblem& problem, std::vector<TransformedFit>& starts,
                       int iteration_limit, double tolerance, Team& team);

}  // namespace phasetype
