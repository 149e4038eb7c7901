#pragma once

#include <span>
#include <vector>

#include "fitting/bfgs.hpp"
#include "runtime/thread_team.hpp"

namespace phasetype {

/// Every ascent makes `iterations` more iterations, and then the best `share` of them go on.
struct Round {
  int iterations;
  double share;
};

struct RaceRules {
  std::span<const Round> rounds;
  /// How many ascents at least stay in to the end, where they run until they converge.
  std::size_t finalists;
  int iteration_limit;
  double tolerance;
};

/// Sorts best first, and drops the ascents that have no usable model or a better one's optimum.
void rank(std::vector<Ascent>& ascents, double tolerance);

/// Runs only the first round, and drops no ascent.
void begin_race(std::vector<Ascent>& ascents, const ObjectiveMaker& make_objective,
                const RaceRules& rules, Team& team);

/// Leaves the finalists in `ascents`, ranked. The first `begun` have had their first round. The
/// team's size does not change the outcome.
void race(std::vector<Ascent>& ascents, const ObjectiveMaker& make_objective,
          const RaceRules& rules, Team& team, std::size_t begun = 0);

}  // namespace phasetype
