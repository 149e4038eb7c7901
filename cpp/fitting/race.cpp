#include "fitting/race.hpp"

#include <algorithm>
#include <climits>

namespace phasetype {

void rank(std::vector<Climb>& climbs, double tolerance) {
  std::erase_if(climbs, [](const Climb& climb) { return !std::isfinite(climb.value()); });
  std::ranges::stable_sort(climbs, std::greater{}, &Climb::value);
  const auto are_twins = [&](const Climb& better, const Climb& worse) {
    return better.value() - worse.value() < 10 * tolerance;
  };
  // Clang before 16 cannot compile the subrange that std::ranges::unique returns.
  climbs.erase(std::unique(climbs.begin(), climbs.end(), are_twins), climbs.end());
}

void race(std::vector<Climb>& climbs, const ObjectiveMaker& make_objective, const RaceRules& rules,
          Team& team) {
  std::vector<std::unique_ptr<Objective>> objectives(team.size());
  const auto run_round = [&](int iterations) {
    team.run(climbs.size(), [&](std::size_t index, int member) {
      if (!objectives[member]) objectives[member] = make_objective();
      Climb& climb = climbs[index];
      const int allowed = std::min(iterations, rules.iteration_limit - climb.iterations());
      climb.advance(*objectives[member], climb.iterations() + allowed, rules.tolerance);
    });
    rank(climbs, rules.tolerance);
  };
  for (const Round& round : rules.rounds) {
    run_round(round.iterations);
    const auto share =
        static_cast<std::size_t>(std::ceil(round.share * static_cast<double>(climbs.size())));
    const std::size_t kept = std::min(climbs.size(), std::max(rules.finalists, share));
    climbs.erase(climbs.begin() + static_cast<std::ptrdiff_t>(kept), climbs.end());
  }
  run_round(INT_MAX);
}

}  // namespace phasetype
