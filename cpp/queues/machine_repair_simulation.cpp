// A simulated path of the machine-repair model with one repairman (Samaan 1975). It is a
// birth-and-death process in the number n of the m machines that are down:
//
//   n -> n + 1 at the rate (m - n) failure_rate,   n -> n - 1 at repair_rate, if n > 0.
//
// The model's equilibrium is in src/phasetype/queues/_machine_repair.py, and the estimates of m
// from such a path are in src/phasetype/queues/_machine_repair_estimates.py.

#include "queues/machine_repair_simulation.hpp"

namespace phasetype {

RepairPath simulate_repairs(int machines, double failure_rate, double repair_rate, int start,
                            double duration, const Seed& seed) {
  RepairPath path;
  Stream stream(seed, 0);
  for (double time = 0, down = start; time <= duration;) {
    path.times.push_back(time);
    path.down.push_back(down);
    const double failing = (machines - down) * failure_rate,
                 rate = failing + (down > 0 ? repair_rate : 0);
    time += stream.exponential() / rate;
    down += down == 0 || stream.uniform() * rate < failing ? 1 : -1;
  }
  return path;
}

}  // namespace phasetype
