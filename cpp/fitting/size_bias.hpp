#pragma once

// The objective of a fit for a queue. A long service delays others in proportion to its length, so
// the likelihood is mixed with that of the length-biased law x f(x) / E[X]. Per value, that is
//
//   sum_i w_i (1 - k + k x_i / m) log f(x_i)  -  k d  -  5 d^2,    with d = log(E[X] / m),
//
// where m is the data's mean and k the bias. A queue's load rests on the mean, so each fit ends by
// being scaled to d = 0; the last term keeps that step small where the family fits badly.
//
// The sample carries the first term's weights. The others are taken off like a truncation window:
// by Fisher's identity, d has the gradient of the statistics expected under the length-biased law.

#include <cmath>

#include "traces/observations.hpp"

namespace phasetype {

/// The terms in d, and their derivative by it.
struct MeanPenalty {
  MeanPenalty(const SizeBias& bias, double model_mean) {
    constexpr double kStiffness = 5;
    const double d = std::log(model_mean / bias.mean);
    value = (bias.share + kStiffness * d) * d;
    slope = bias.share + 2 * kStiffness * d;
  }

  double value, slope;
};

}  // namespace phasetype
