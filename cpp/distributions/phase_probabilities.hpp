#pragma once

// Where a continuous chain is, as shares of its phases that sum to one.

#include <vector>

#include "distributions/generator.hpp"

namespace phasetype {

/// At `time`, given that it has not been absorbed: alpha exp(T time), scaled.
std::vector<double> phases_at(const Generator& generator, double time);

/// Over its whole life: alpha (-T)^-1, scaled. `horizon` bounds the mean time from any phase.
std::vector<double> phases_over_time(const Generator& generator, double horizon);

}  // namespace phasetype
