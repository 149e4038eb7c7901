#pragma once

#include <vector>

#include "sampling/random_variates.hpp"

namespace phasetype {

/// The times at which the number of machines down changed, from time zero on, and its new values.
struct RepairPath {
  std::vector<double> times, down;
};

/// One repairman, exponential lives and repairs, and `start` machines down at first.
RepairPath simulate_repairs(int machines, double failure_rate, double repair_rate, int start,
                            double duration, const Seed& seed);

}  // namespace phasetype
