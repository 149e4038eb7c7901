#pragma once

// Logarithms of Poisson and binomial probabilities, in Loader's saddle-point form, in which
// nothing large cancels. Counts are whole numbers.

#include "linalg/wide_exponent.hpp"

namespace phasetype {

double log_poisson(double k, Wide mean);
/// k successes in n trials, with 0 < p <= 1.
double log_binomial(double k, double n, double p);

/// The logarithms of P(N < k) and P(N >= k) for a Poisson N, with k >= 1: the tails of an Erlang
/// distribution. The cost is O(sqrt k).
struct LogTails {
  double fewer, more;
};
LogTails log_poisson_tails(double k, double mean);

}  // namespace phasetype
