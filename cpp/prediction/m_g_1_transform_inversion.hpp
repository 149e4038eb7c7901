#pragma once

#include "prediction/conditional_distribution.hpp"

namespace phasetype::prediction {

/// A delay of a stable M/G/1 queue, known by its Laplace transform. The unit of time is the mean
/// service time, so the arrival rate is the load.
///
/// Both inversions are alternating series on a contour beside the transform's first singularity,
/// summed by Euler's method (Abate and Whitt). Their error is about 1e-9 times a bound on the tail
/// that falls at the tail's own rate. The cost of a term grows with the logarithm of the shapes.
class DelayTransform {
 public:
  DelayTransform(const Draw& draw, Delay kind);

  double load() const { return draw_.rate; }
  /// The density or the survival function at a time of 1e-60 or more.
  double at_time(bool density, double time) const;
  /// P(N = count) or P(N > count), where N is the number of arrivals during the delay.
  double at_count(bool density, double count) const;

 private:
  ErlangQueue queue() const;
  void find_decay();

  Draw draw_;
  Delay kind_;
  /// P(delay > t) <= exp(log_bound - decay t).
  double decay_ = 0, log_bound_ = 0, branch_point_ = 0;
};

}  // namespace phasetype::prediction
