#include <numeric>

#include "runtime/interrupt.hpp"
#include "runtime/refuse.hpp"
#include "runtime/team.hpp"
#include "tests/check.hpp"

namespace phasetype::tests {
namespace {

TEST(a_team_runs_each_task_once_in_round_after_round) {
  Team team(4);
  std::vector<int> runs(50);
  for (std::size_t round = 0; round <= runs.size(); ++round) {
    team.run(round, [&](std::size_t task, int) { ++runs[task]; });
  }
  for (int task = 0; task < 50; ++task) check(runs[task] == 50 - task);
}

TEST(a_team_merges_in_the_order_of_its_tasks) {
  Team team(3);
  std::vector<std::size_t> held(team.size()), merged, expected(500);
  std::iota(expected.begin(), expected.end(), 0);
  team.run_ordered(
      expected.size(), [&](std::size_t task, int member) { held[member] = task; },
      [&](std::size_t, int member) { merged.push_back(held[member]); });
  check(merged == expected);
}

TEST(a_failed_task_stops_the_other_helpers_and_the_team_works_on) {
  Team team(3);
  std::atomic<bool> failed = false;
  const Team::Task failing = [&](std::size_t, int member) {
    if (member == 1) failed = true, refuse("a helper failed");
    while (member == 2 || !failed) checkpoint();
  };
  check_refused([&] { team.run(9, failing); }, "a helper");
  failed = false;
  check_refused([&] { team.run_ordered(9, failing, [](std::size_t, int) {}); }, "a helper");
  std::atomic<int> runs = 0;
  team.run(9, [&](std::size_t, int) { ++runs; });
  check(runs == 9);
}

TEST(an_interruption_reaches_every_member) {
  const InterruptScope scope([] { refuse("interrupted"); });
  const Team::Task endless = [](std::size_t, int) {
    while (true) checkpoint();
  };
  check_refused([&] { Team(3).run(3, endless); }, "interrupted");
}

}  // namespace
}  // namespace phasetype::tests
