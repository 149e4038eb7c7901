// A race among many starts, which spends few iterations on the poor ones. In each round every
// ascent makes a fixed number of iterations, and only the best share goes on. Ascents whose values
// lie within ten times the tolerance count as one optimum. The last ones run until they converge.

#include "fitting/multistart_race.hpp"

#include <algorithm>
#include <climits>
#include <utility>

namespace phasetype {
namespace {

/// A team, with an objective for each member.
class Track {
 public:
  Track(const ObjectiveMaker& make_objective, const RaceRules& rules, Team& team)
      : make_objective_(make_objective), rules_(rules), team_(team), objectives_(team.size()) {}

  void run(std::span<Ascent> ascents, int iterations) {
    team_.run(ascents.size(), [&](std::size_t index, int member) {
      if (!objectives_[member]) objectives_[member] = make_objective_();
      Ascent& ascent = ascents[index];
      const int allowed = std::min(iterations, rules_.iteration_limit - ascent.iterations());
      ascent.advance(*objectives_[member], ascent.iterations() + allowed, rules_.tolerance);
    });
  }

 private:
  const ObjectiveMaker& make_objective_;
  const RaceRules& rules_;
  Team& team_;
  std::vector<std::unique_ptr<Objective>> objectives_;
};

}  // namespace

void rank(std::vector<Ascent>& ascents, double tolerance) {
  std::vector<std::pair<double, std::size_t>> order;  // ascents are too large to sort themselves
  order.reserve(ascents.size());
  for (std::size_t i = 0; i < ascents.size(); ++i) {
    if (std::isfinite(ascents[i].value())) order.emplace_back(-ascents[i].value(), i);
  }
  std::ranges::sort(order);
  std::vector<Ascent> ranked;
  ranked.reserve(order.size());
  for (const auto& [loss, i] : order) {
    if (ranked.empty() || ranked.back().value() + loss >= 10 * tolerance)
      ranked.push_back(std::move(ascents[i]));
  }
  ascents = std::move(ranked);
}

void begin_race(std::vector<Ascent>& ascents, const ObjectiveMaker& make_objective,
                const RaceRules& rules, Team& team) {
  Track(make_objective, rules, team).run(ascents, rules.rounds[0].iterations);
}

void race(std::vector<Ascent>& ascents, const ObjectiveMaker& make_objective,
          const RaceRules& rules, Team& team, std::size_t begun) {
  Track track(make_objective, rules, team);
  for (const Round& round : rules.rounds) {
    track.run(std::span(ascents).subspan(std::exchange(begun, 0)), round.iterations);
    rank(ascents, rules.tolerance);
    const auto share =
        static_cast<std::size_t>(std::ceil(round.share * static_cast<double>(ascents.size())));
    const std::size_t kept = std::min(ascents.size(), std::max(rules.finalists, share));
    ascents.erase(ascents.begin() + static_cast<std::ptrdiff_t>(kept), ascents.end());
  }
  track.run(ascents, INT_MAX);
  rank(ascents, rules.tolerance);
}

}  // namespace phasetype
