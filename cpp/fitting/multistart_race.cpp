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

  void run(std::span<Climb> climbs, int iterations) {
    team_.run(climbs.size(), [&](std::size_t index, int member) {
      if (!objectives_[member]) objectives_[member] = make_objective_();
      Climb& climb = climbs[index];
      const int allowed = std::min(iterations, rules_.iteration_limit - climb.iterations());
      climb.advance(*objectives_[member], climb.iterations() + allowed, rules_.tolerance);
    });
  }

 private:
  const ObjectiveMaker& make_objective_;
  const RaceRules& rules_;
  Team& team_;
  std::vector<std::unique_ptr<Objective>> objectives_;
};

}  // namespace

void rank(std::vector<Climb>& climbs, double tolerance) {
  std::vector<std::pair<double, std::size_t>> order;  // climbs are too large to sort themselves
  order.reserve(climbs.size());
  for (std::size_t i = 0; i < climbs.size(); ++i) {
    if (std::isfinite(climbs[i].value())) order.emplace_back(-climbs[i].value(), i);
  }
  std::ranges::sort(order);
  std::vector<Climb> ranked;
  ranked.reserve(order.size());
  for (const auto& [loss, i] : order) {
    if (ranked.empty() || ranked.back().value() + loss >= 10 * tolerance)
      ranked.push_back(std::move(climbs[i]));
  }
  climbs = std::move(ranked);
}

void begin_race(std::vector<Climb>& climbs, const ObjectiveMaker& make_objective,
                const RaceRules& rules, Team& team) {
  Track(make_objective, rules, team).run(climbs, rules.rounds[0].iterations);
}

void race(std::vector<Climb>& climbs, const ObjectiveMaker& make_objective, const RaceRules& rules,
          Team& team, std::size_t begun) {
  Track track(make_objective, rules, team);
  for (const Round& round : rules.rounds) {
    track.run(std::span(climbs).subspan(std::exchange(begun, 0)), round.iterations);
    rank(climbs, rules.tolerance);
    const auto share =
        static_cast<std::size_t>(std::ceil(round.share * static_cast<double>(climbs.size())));
    const std::size_t kept = std::min(climbs.size(), std::max(rules.finalists, share));
    climbs.erase(climbs.begin() + static_cast<std::ptrdiff_t>(kept), climbs.end());
  }
  track.run(climbs, INT_MAX);
  rank(climbs, rules.tolerance);
}

}  // namespace phasetype
