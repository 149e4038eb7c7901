// The equilibrium of a quasi-birth-and-death process with finitely many levels, by block
// elimination. queues/quasi_birth_death.hpp defines the terms. From the top level down, and then
// from the bottom up,
//
//   stay_n = (-(local_n + arrive Psi_(n+1) starts))^-1,   Psi_n = restart stay_n ends,
//   x_(n+1) = x_n arrive restart stay_(n+1).
//
// Each x_n is kept as a row of moderate numbers and a power of two, so that thousands of levels do
// not leave the range of doubles.
//
// Shapes: for a level of m states, stay_n is m x m and x_n is 1 x m.

#include "queues/quasi_birth_death.hpp"

#include <cmath>
#include <utility>

#include "runtime/interrupt.hpp"

namespace phasetype {
namespace {

Dense times_of(const QueueModel& queue, Dense flows, std::vector<double> leaving, Team& team) {
  return queue.reduced ? mean_times(std::move(flows), team)
                       : mean_times(std::move(flows), std::move(leaving), team);
}

/// The generator of a level, where `back` gives the state in which an arrival's excursion returns.
Dense censored(const QbdLevel& level, const Dense& back) {
  Dense flows = level.arrive * back;
  add(flows, level.local);
  return flows;
}

/// ratios[k] leads from what arrivals find in one level to the next level, from the top down.
Occupancy climbed(const QueueModel& queue, int lowest, Dense vector, std::vector<Dense> ratios,
                  Team& team) {
  Occupancy levels;
  std::vector<int> exponents;
  for (int n = lowest, exponent = 0;; ++n, ratios.pop_back()) {
    double largest = 1e-300;
    for (int i = 0; i < vector.columns(); ++i) largest = std::max(largest, std::abs(vector[0][i]));
    vector = std::ldexp(1.0, -std::ilogb(largest)) * std::move(vector);
    exponents.push_back(exponent = std::max(exponent + std::ilogb(largest), -1'000'000'000));
    const int states = vector.columns() / queue.arrivals.size();
    Dense found(1, queue.ways() * states);
    for (int i = 0; i < queue.arrivals.size(); ++i) {
      for (const auto& [way, rate] : queue.arrivals.ends.entries[i]) {
        for (int k = 0; k < states; ++k)
          found[0][way * states + k] += rate * vector[0][i * states + k];
      }
    }
    levels.time.push_back(queue.mass(vector));
    levels.arrivals.push_back(queue.mass(found));
    if (n + 1 >= queue.count) levels.found.push_back(found);
    if (ratios.empty()) break;
    vector = multiply(found, ratios.back(), team);
  }
  const int most = std::ranges::max(exponents);
  const std::size_t first_found = exponents.size() - levels.found.size();
  for (std::size_t k = 0; k < exponents.size(); ++k) {
    const double factor = std::ldexp(1.0, exponents[k] - most);
    levels.time[k] *= factor, levels.arrivals[k] *= factor;
    if (k >= first_found)
      levels.found[k - first_found] = factor * std::move(levels.found[k - first_found]);
  }
  return levels;
}

/// `entry` is restart stay_c, if the levels from c on are wanted; `ratios` are those above it.
Occupancy descended(const QueueModel& queue, int lowest, Dense psi, Dense entry,
                    std::vector<Dense> ratios, Team& team) {
  Sparse starts = queue.lasting * queue.each_way(queue.servers.busy(queue.count).starts);
  for (int n = queue.count - 1;; --n) {
    checkpoint();
    if (entry.rows() > 0) ratios.push_back(starts * entry);
    const Pool pool = queue.servers.busy(n);
    const QbdLevel level(queue.arrivals, pool);
    Dense back = starts * psi;
    add(back, level.restart, queue.instant);
    Dense flows = censored(level, back);
    if (n == lowest) {
      add(flows, level.ends * level.starts);
      Dense vector = stationary(flows, queue.recurrent, queue.reduced, team);
      return climbed(queue, lowest, std::move(vector), std::move(ratios), team);
    }
    entry = level.restart * times_of(queue, std::move(flows), row_sums(level.ends), team);
    psi = entry * level.ends;
    if (queue.reduced) conserve(psi);
    starts = queue.lasting * queue.each_way(pool.starts);
  }
}

}  // namespace

QbdLevel::QbdLevel(const Pool& arrivals, const Pool& pool) {
  const Sparse same_phase = identity(arrivals.size()), same_state = identity(pool.size());
  local = kronecker(arrivals.moves, same_state) + kronecker(same_phase, pool.moves);
  arrive = kronecker(arrivals.ends, same_state);
  restart = kronecker(arrivals.starts, same_state);
  ends = kronecker(same_phase, pool.ends);
  starts = kronecker(same_phase, pool.starts);
}

void conserve(Dense& probabilities, double total) {
  for (int i = 0; i < probabilities.rows(); ++i) probabilities[i][0] = i == 0 ? total : 0;
}

Dense stationary(const Dense& flows, int recurrent, bool reduced, Team& team) {
  // In a chain that leaves for good where it would return, the row of that state holds the times.
  Dense open = flows;
  std::vector<double> returning(flows.rows());
  for (int i = 0; i < flows.rows(); ++i) returning[i] = std::exchange(open[i][recurrent], 0);
  open[recurrent][recurrent] = -1, returning[recurrent] = 1;
  const Dense times = reduced ? mean_times(std::move(open), team)
                              : mean_times(std::move(open), std::move(returning), team);
  return as_dense(std::vector(times[recurrent], times[recurrent] + times.columns()));
}

Dense stay_in_level(const QueueModel& queue, const QbdLevel& level, const Dense& psi, Team& team) {
  return times_of(queue, censored(level, psi * (queue.lasting * level.starts)),
                  row_sums(level.ends + queue.instant * level.arrive), team);
}

Occupancy levels_with_a_free_server(const QueueModel& queue, int lowest, Dense psi, Team& team) {
  return descended(queue, lowest, std::move(psi), {}, {}, team);
}

Occupancy levels_up_to_capacity(const QueueModel& queue, int lowest, int places, double leaving,
                                Team& team) {
  const QbdLevel level(queue.arrivals, queue.servers.busy(queue.count));
  const Sparse next = queue.lasting * level.starts, same = identity(level.local.rows());
  const std::vector<double> ending = row_sums(level.ends),
                            skipping = row_sums(level.ends + queue.instant * level.arrive);
  std::vector<Dense> ratios;
  // At the capacity an arrival is lost, and so is back at once.
  Dense back = as_dense(level.restart), psi;
  for (int waiting = places;; --waiting) {
    checkpoint();
    Dense flows = censored(level, back);
    if (leaving > 0) add(flows, same, -waiting * leaving);
    const bool skips = waiting < places && queue.instant > 0;
    Dense entry =
        level.restart * times_of(queue, std::move(flows), skips ? skipping : ending, team);
    Dense freed = entry * level.ends;
    if (skips) add(freed, multiply(entry * level.arrive, psi, team), queue.instant);
    psi = std::move(freed);
    if (queue.reduced) {
      conserve(psi);
      for (int i = 0; i < psi.rows(); ++i) psi[i][0] -= waiting * leaving * entry[i][0];
    }
    if (waiting == 0)
      return descended(queue, lowest, std::move(psi), std::move(entry), std::move(ratios), team);
    back = psi * next;
    if (leaving > 0) add(back, entry, waiting * leaving);
    ratios.push_back(std::move(entry));
  }
}

}  // namespace phasetype
