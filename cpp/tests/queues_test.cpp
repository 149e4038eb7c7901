#include "algebra/algebra.hpp"
#include "prediction/ensemble.hpp"
#include "queues/busy_period.hpp"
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

TEST(predictions_from_exponential_draws_are_those_of_the_markovian_queue) {
  using prediction::Draw, prediction::Ensemble, prediction::Reading, prediction::Subject;
  Team team(3);
  const std::vector<Draw> draws(70, Draw{{1}, {1}, {1}, 0, 0.25});
  const auto read = [&](Subject subject, Reading reading) {
    return Ensemble(subject, draws, team).average(reading, std::vector{2.0}, team)[0];
  };
  check_close(read(Subject::service_time, Reading::sf), std::exp(-2), 1e-13);
  check_close(read(Subject::number_in_system, Reading::density), 0.75 / 16, 1e-12);
  check_close(read(Subject::waiting_time, Reading::sf), 0.25 * std::exp(-1.5), 1e-7);
  check_close(read(Subject::sojourn_time, Reading::sf), std::exp(-1.5), 1e-7);
  check_close(read(Subject::busy_period, Reading::density), kBusyDensity, 1e-7);
}

}  // namespace
}  // namespace phasetype::tests
