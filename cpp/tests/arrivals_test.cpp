#include "arrivals/map_search.hpp"
#include "arrivals/map_starts.hpp"
#include "queues/waits_by_load.hpp"
#include "tests/check.hpp"

namespace phasetype::tests {
namespace {

std::vector<double> gaps_of(const ArrivalStream& stream, std::size_t count) {
  std::vector<double> gaps(count);
  Stream random({1, 2}, 0);
  ArrivalProcess::Position position;
  ArrivalProcess({stream}).draw(position, random, gaps);
  return gaps;
}

/// Against central differences along a random line, and against the gaps as they are.
void check_objective(const ArrivalForm& form, const std::vector<double>& parameters,
                     std::size_t count) {
  const std::vector<double> gaps = gaps_of(form.stream(parameters), count);
  const RoundedGaps rounded(gaps, 1, 32);
  Team team(3);
  const auto objective = form.objective(rounded, team);
  Point point(parameters), less = point, more = point;
  objective->evaluate(point);
  Random random(0, 0);
  double slope = 0;
  for (std::size_t k = 0; k < parameters.size(); ++k) {
    const double move = 1e-5 * (random.uniform() - 0.5);
    less.parameters[k] -= move, more.parameters[k] += move, slope += move * point.gradient[k];
  }
  objective->evaluate(less), objective->evaluate(more);
  check_close(slope, (more.value - less.value) / 2, 1e-4);
  const double exact = log_likelihood(ArrivalProcess({form.stream(parameters)}), gaps);
  check(std::abs(point.value - exact / static_cast<double>(count)) < 2e-3);
}

TEST(the_objectives_of_arrival_processes_have_their_gradients) {
  Random random(1, 0);
  for (const int states : {1, 2, 3, 5, 8, 9, 17}) {
    for (const ArrivalFamily family : {ArrivalFamily::general, ArrivalFamily::mmpp}) {
      const ArrivalForm form{family, states};
      check_objective(form, form.parameters(random_stream(states, random), 1e-2),
                      states == 3 ? 40'000 : 200);
    }
  }
  const std::vector<double> sorted{0.1, 0.5, 3};
  const ErlangHmm model = evenly_spread({1, 3, 2}, sorted);
  check_objective({ArrivalFamily::erlang_hmm, 6, model.shapes}, ArrivalForm::parameters(model),
                  200);
}

TEST(a_search_for_an_arrival_process_is_the_same_on_any_threads) {
  Random random(2, 0);
  const std::vector<double> gaps = gaps_of(random_stream(2, random), 300);
  const auto rate = [&](int threads) {
    ArrivalSearch search(gaps, ArrivalFamily::general, 0);
    search.grow({}, true, threads);
    return search.polished(2, threads).stream.D0[0][0];
  };
  check(rate(1) == rate(3));
}

TEST(regimes_of_one_speed_wait_as_in_erlang_c_and_a_replay_counts_its_waits) {
  const std::vector<double> levels{0.9}, ones{1, 1}, P{0.7, 0.3, 0.1, 0.9};
  const Dense figures =
      SemiMarkovQueues(2, 1, 2, std::vector(9, 1.0), levels).figures(ones, ones, P, 2);
  check_close(figures[8][0], 1. / 3, 1e-9);
  check_close(figures[8][1], 1. / 3, 1e-9);
  check_close(figures[8][2], std::log(10. / 3), 1e-3);
  ReplaysByLoad replays(std::vector(9, 0.25), 2);
  replays.serve(std::vector(4, 1.0), std::vector(4, 1.0), 2);
  check_close(replays.figures(levels)[8][1], 0.25, 1e-12);
}

}  // namespace
}  // namespace phasetype::tests
