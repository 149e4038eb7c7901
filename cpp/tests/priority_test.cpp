#include "algebra/algebra.hpp"
#include "queues/priority_simulation.hpp"
#include "queues/priority_times.hpp"
#include "tests/check.hpp"

namespace phasetype::tests {
namespace {

TEST(an_arrival_displaces_the_latest_of_the_lowest_class) {
  PriorityStation station(2, 2, true);
  std::vector<Departures> left(2);
  station.arrive(0, 1, 10, left);
  station.arrive(1, 1, 10, left);
  station.arrive(1, 0, 3, left);
  station.arrive(1, 1, 1, left);
  station.arrive(100, 0, 1, left);
  check(left[0].sojourns == std::vector<double>({3}));
  check(left[1].waits == std::vector<double>({0, 7, 0}));
  check(left[1].sojourns == std::vector<double>({10, 8, 13}));
}

TEST(a_priority_simulation_is_the_same_on_any_threads) {
  const auto waits = [](int threads) {
    PrioritySimulation simulation({3, 3}, {erlang(2, 2), erlang(1, 1)}, 7, true, {1, 2}, 4);
    simulation.advance(20'000, true, threads);
    return simulation.replications()[3].records[1].waits.state();
  };
  check(waits(1) == waits(3));
}

TEST(a_priority_line_too_long_for_memory_is_refused) {
  PrioritySimulation blocked({1}, {erlang(1, 1e-12)}, 1, false, {1, 2}, 1);
  check_refused([&] { blocked.advance(2'000'000, false, 1); }, "waiting at once");
}

/// A negligible class above it leaves M/M/1, whose sojourn is exponential.
TEST(the_inversion_follows_a_pole_far_into_the_tail) {
  const Distribution sojourn =
      priority_time({{1e-30, erlang(1, 9)}, {0.5, erlang(1, 1)}}, 1, true, true);
  check_close(sojourn(Function::sf, 400) * std::exp(200), 1, 1e-10);
  check_close(sojourn.moment(3), 48, 1e-13);
}

}  // namespace
}  // namespace phasetype::tests
