#pragma once

#include "distributions/distribution.hpp"

namespace phasetype {

enum class BusyMethod { automatic, truncation, inversion };

/// The time from an arrival at an empty M/PH/1 queue until it is empty again. It is not phase-type:
/// it has pdf, cdf, sf, quantiles and moments, and nothing else. `level` is the longest queue that
/// the truncation holds, which errs by at most `bound`.
Distribution busy_period(const Distribution& service, double rate, double level, double bound,
                         BusyMethod method);

}  // namespace phasetype
