#pragma once

// The times of one class at one server with priorities. A customer first waits for the work V that
// is ahead on arrival, which the higher classes then interrupt (queues/takacs_equation.hpp). With
// R_i the transform of class i's residual service,
//
//   W(s) = V(u(s)),   V(u) = (1 - load + sum over lower classes of load_i R_i(u))
//                            / (1 - sum over the own and higher classes of load_i R_i(u)).
//
// Under preemption the lower classes do not count, and the own service is interrupted as well: the
// sojourn is W(s) S(u(s)). Without preemption it is W(s) S(s).

#include "distributions/distribution.hpp"

namespace phasetype {

struct PriorityClass {
  double rate;
  /// The share `served` of the customers needs this time, which has no mass at zero. The share
  /// `unserved` needs none.
  Distribution service;
  double served = 1, unserved = 0;
};

/// The time until the service of a customer of classes[index] first starts, or with `sojourn` until
/// it ends. The highest class comes first. The result is not phase-type: it has pdf, cdf, sf,
/// quantiles and moments, and nothing else.
Distribution priority_time(const std::vector<PriorityClass>& classes, std::size_t index,
                           bool preemptive, bool sojourn);

}  // namespace phasetype
