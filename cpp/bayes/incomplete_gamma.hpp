#pragma once

// The gamma distribution with the mean 1, for shapes that need not be whole.

namespace phasetype::bayes {

/// log(shape^shape exp(-shape) / Gamma(shape)), and its derivatives by the shape's logarithm.
struct Peak {
  double log, slope, bend;
};
Peak peak_of(double shape);

struct Tails {
  double below, above;
};
/// P(X <= x) and P(X > x), each to its own precision. `log_peak` is that of `shape`, which is 0.9
/// or more. Near the mean the cost is O(sqrt shape).
Tails gamma_tails(double shape, double log_peak, double x, double log_x);

}  // namespace phasetype::bayes
