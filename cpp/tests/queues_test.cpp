#include "algebra/algebra.hpp"
#include "prediction/predictive_distribution.hpp"
#include "queues/busy_period.hpp"
#include "queues/simulation.hpp"
#include "tests/check.hpp"

namespace phasetype::tests {
namespace {

/// Of the M/M/1 queue with arrival rate 1/4 and service rate 1, at time 2: 2 exp(-5/2) I_1(2) / 2.
constexpr double kBusyDensity = 0.1305674241;

TEST(both_methods_give_the_busy_period_of_the_markovian_queue) {
  for (const BusyMethod method : {BusyMethod::truncation, BusyMethod::inversion}) {
    const Distribution busy = busy_period(erlang(1, 1), 0.25, 37, 1e-20, method);
    check_close(busy(Function::pdf, 2), kBusyDensity, 1e-7);
    check_close(busy.moment(1), 4. / 3, 1e-13);
  }
}

std::vector<double> waits_of(const StationRules& rules, const Customers& customers,
                             int threads = 1) {
  std::vector<double> waits(customers.gaps.size());
  Station(rules).serve(customers, waits.data(), nullptr, threads);
  return waits;
}

TEST(customers_who_arrive_together_wait_for_whole_rounds_of_service) {
  const std::vector<double> gaps(600'000, 0.0), services(gaps.size(), 2.0);
  for (const std::size_t servers : {1, 7, 50}) {
    const std::vector<double> waits = waits_of({{servers}}, {gaps, services, {}}, 3);
    for (std::size_t i = 0; i < waits.size(); i += 997)
      check(waits[i] == 2.0 * static_cast<double>(i / servers));
  }
}

TEST(a_schedule_a_capacity_and_patience_act_together) {
  const std::vector<double> gaps{1, 1, 1, 1, 8}, services{15, 1, 1, 1, 1},
      limits{99, 3, 99, 99, 99};
  const std::vector<double> waits = waits_of({{0, 1}, 10, 0, 3}, {gaps, services, limits});
  check(waits[0] == 9 && waits[1] == 3 && waits[2] == 27 && std::isnan(waits[3]) && waits[4] == 19);
  check_refused([] { Station({{0, 0}}); }, "needs a server");
}

TEST(a_simulation_gives_erlangs_loss_on_any_number_of_threads) {
  std::vector<double> losses;
  for (const int threads : {1, 3}) {
    Simulation simulation({erlang(1, 2), erlang(3, 3), {}, {}}, {{2}, 1, 0, 2}, {1, 2}, 8);
    simulation.advance(1000, false, threads);
    simulation.advance(100'000, true, threads);
    double lost = 0, admitted = 0;
    for (const auto& run : simulation.replications()) {
      lost += run.station.traffic.lost;
      admitted += run.waits.zero_weight();
    }
    check(lost + admitted == 100'000);
    losses.push_back(lost / 100'000);
  }
  check(losses[0] == losses[1]);
  check_close(losses[0], 0.4, 0.02);
}

TEST(predictions_from_exponential_draws_are_those_of_the_markovian_queue) {
  using prediction::Draw, prediction::PredictiveDistribution, prediction::PredictiveFunction,
      prediction::Subject;
  Team team(3);
  const std::vector<Draw> draws(70, Draw{{1}, {1}, {1}, 0, 0.25});
  const auto read = [&](Subject subject, PredictiveFunction function) {
    return PredictiveDistribution(subject, draws, team)
        .average(function, std::vector{2.0}, team)[0];
  };
  check_close(read(Subject::service_time, PredictiveFunction::sf), std::exp(-2), 1e-13);
  check_close(read(Subject::number_in_system, PredictiveFunction::density), 0.75 / 16, 1e-12);
  check_close(read(Subject::waiting_time, PredictiveFunction::sf), 0.25 * std::exp(-1.5), 1e-7);
  check_close(read(Subject::sojourn_time, PredictiveFunction::sf), std::exp(-1.5), 1e-7);
  check_close(read(Subject::busy_period, PredictiveFunction::density), kBusyDensity, 1e-7);
}

}  // namespace
}  // namespace phasetype::tests
