#include <numeric>

#include "runtime/interrupt.hpp"
#include "runtime/refuse.hpp"
#include "runtime/thread_team.hpp"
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

TEST(a_side_and_its_caller_share_the_members) {
  for (const int size : {1, 2, 5}) {
    Team team(size);
    std::vector<int> made(30), used(30);
    std::atomic<int> ready = 0;
    team.run_beside(
        [&](Team& side) {
          for (std::size_t round = 0; round < made.size(); ++round) {
            side.run(round + 1, [&](std::size_t task, int) {
              if (task == round) ++made[round];
            });
            side.raise(ready);
          }
        },
        [&] {
          for (int round = 0; round < 30; ++round) {
            team.await(ready, round + 1);
            team.run(round + 1, [&](std::size_t task, int) { used[task] += made[round]; });
          }
        });
    for (int task = 0; task < 30; ++task) check(used[task] == 30 - task);
  }
}

TEST(a_failure_of_the_side_or_its_caller_stops_the_other) {
  Team team(3);
  const std::atomic<int> never = 0;
  check_refused(
      [&] { team.run_beside([](Team&) { refuse("the side"); }, [&] { team.await(never, 1); }); },
      "the side");
  const auto endless = [](Team& side) {
    while (true) side.run(4, [](std::size_t, int) {});
  };
  check_refused([&] { team.run_beside(endless, [] { refuse("the caller"); }); }, "the caller");
  const InterruptScope scope([] { refuse("interrupted"); });
  check_refused([&] { team.run_beside(endless, [&] { team.await(never, 1); }); }, "interrupted");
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
