#include <cmath>

#include "algebra/algebra.hpp"
#include "queues/ph_ph_c.hpp"
#include "queues/reduced_state.hpp"
#include "tests/check.hpp"

namespace phasetype::tests {
namespace {

/// The exponential distribution of rate 1, in three phases.
Distribution disguised_exponential() { return coxian({4, 2, 1}, {0.75, 0.5}); }

/// A birth-and-death chain that leaves from its first state has known mean times.
TEST(mean_times_keep_their_digits_in_a_chain_that_drifts_away) {
  constexpr int kStates = 203;
  Dense flows(kStates, kStates);
  std::vector<double> leaving(kStates);
  leaving[0] = 1;
  for (int i = 0; i + 1 < kStates; ++i) flows[i][i + 1] = 2, flows[i + 1][i] = 1;
  Team team(3);
  const Dense times = mean_times(flows, leaving, team);
  check_close(times[0][kStates - 1] / std::ldexp(1.0, kStates - 1), 1, 1e-12);
}

/// With 24 servers the wait has 325 phases, and is read by projection.
TEST(many_phases_in_disguise_give_erlang_c_on_any_threads) {
  double blocked = 1;
  for (int k = 1; k <= 24; ++k) blocked = 22 * blocked / (k + 22 * blocked);
  const double delayed = blocked / (1 - 22.0 / 24 * (1 - blocked));
  const PhPhC queue(Inflow(*erlang(1, 22).law()), disguised_exponential(), 24, std::nullopt, 3);
  check_close(queue.waiting_time(3)(Function::sf, 2) / std::exp(-4), delayed, 1e-9);
  check_close(queue.number_in_system(3)(Function::sf, 223) / std::pow(22.0 / 24, 200), delayed,
              1e-9);
}

TEST(a_long_capacity_that_is_never_reached_leaves_an_exponential_tail) {
  const PhPhC queue(Inflow(*erlang(1, 0.5).law()), disguised_exponential(), 1, 300, 1);
  check_close(queue.waiting_time(1)(Function::sf, 20) / std::exp(-10), 0.5, 1e-8);
  check_close(queue.lost_and_admitted().first / std::ldexp(1.0, -302), 1, 1e-10);
}

/// One server of rate 1, and customers who all give up at the rate 1, are M/M/infinity.
TEST(reduced_levels_with_leaving_are_a_birth_and_death_process) {
  const ReducedTime unit{{1}, -1 * identity(1), {1}};
  const QueueModel queue = reduced_model(unit, unit, {}, 1, 1);
  Team team(1);
  const Occupancy levels = levels_up_to_capacity(queue, 0, 5, 1, team);
  check_close(levels.time[4] / levels.time[0], 1.0 / 24, 1e-12);
  const std::vector<double> widths(3000, 0.01), staying(3000, 0.0);
  double ended = 0, found = 0;
  for (const double each : waits_ending(queue, levels, 1, widths, team)) ended += each;
  for (int n = 1; n < 6; ++n) found += levels.arrivals[n];
  check_close(ended / found, 1, 1e-9);
  const Occupancy balking = offered_wait(queue, 0, widths, staying, team);
  check_close(balking.time[101] / balking.time[1], std::exp(-1), 1e-4);
}

}  // namespace
}  // namespace phasetype::tests
