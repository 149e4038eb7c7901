#include "fitting/search.hpp"

#include <algorithm>
#include <type_traits>
#include <utility>

#include "fitting/starts.hpp"
#include "runtime/interrupt.hpp"

namespace phasetype {
namespace {

constexpr Round kRounds[] = {{14, 0.6}, {10, 0.5}, {15, 0.5}, {100, 0}};
constexpr Round kSteepRounds[] = {{12, 0.4}, {12, 0.5}, {20, 0}, {100, 0}};
/// Enough to tell optima apart, which is all that the sketch is for.
constexpr double kSearchTolerance = 3e-8;
constexpr int kSearchIterations = 400;
constexpr double kLeastProbability = 1e-4;

std::vector<Chain> random_chains(int phases, int count, const Sample& sample, Random& random) {
  std::vector<Chain> starts;
  for (int k = 0; k < count; ++k) {
    starts.push_back((k % 3 == 2 ? spread_start : random_start)(phases, sample, random));
    checkpoint();
  }
  return starts;
}

}  // namespace

int Search::next_size(int phases, int target) {
  if (phases < kEverySize) return phases + 1;
  return target <= phases * 3 / 2 ? target : phases * 4 / 3;
}

RaceRules Search::rules(int phases, std::size_t finalists) const {
  return {phases <= kFullSearch ? kRounds : kSteepRounds, finalists,
          std::min(options_.iteration_limit, kSearchIterations),
          std::max(options_.tolerance, kSearchTolerance)};
}

template <class Start>
Finalists Search::race_from(const std::vector<Start>& starts, Opening& opening,
                            std::size_t finalists) {
  const Observations& observations = opening.sketch.observations;
  Finalists result{std::is_same_v<Start, Model>, data_.rate_bound(opening.phases),
                   std::exchange(opening.climbs, {})};
  const Coordinates coordinates(1, result.fastest);
  const std::size_t begun = result.climbs.size();
  result.climbs.reserve(begun + starts.size());
  for (const Start& start : starts) {
    result.climbs.emplace_back(coordinates.encode(start, kLeastProbability));
  }
  Team alone(1);
  race(result.climbs,
       result.general
           ? general_objectives(coordinates, observations, alone)
           : chain_objectives(coordinates, observations, alone, kSearchPrecision, opening.contours),
       rules(opening.phases, finalists), team_, begun);
  if (result.climbs.empty()) refuse_far_model();
  return result;
}

Finalists Search::settled(Finalists finalists, int phases) {
  std::vector<Climb>& climbs = finalists.climbs;
  drop_distant(climbs);
  if (phases > kFullSearch) return finalists;  // a second long ascent would double the time
  for (Climb& climb : climbs) climb.reopen();
  const Observations& observations = data_.sketch(phases).observations;
  const Coordinates coordinates(1, finalists.fastest);
  Team alone(1);
  race(climbs,
       finalists.general ? general_objectives(coordinates, observations, alone)
                         : chain_objectives(coordinates, observations, alone, kFitPrecision,
                                            contours_for(observations, phases, kFitPrecision)),
       {{}, climbs.size(), options_.iteration_limit / 2, options_.tolerance / 100}, team_);
  return finalists;
}

Search::Opening Search::empty_opening(int phases) const {
  const SearchSet& sketch = data_.sketch(phases);
  return {phases,
          sketch,
          contours_for(sketch.observations, phases, kSearchPrecision),
          Random(options_.seed, phases),
          {}};
}

Search::Opening Search::opening(int phases, MixtureSearch& mixtures, Team& team) const {
  Opening result = empty_opening(phases);
  const Sample& sample = result.sketch.sample;
  const int random_starts = phases == 1
                                ? 0
                                : options_.random_starts.value_or(phases <= kFullSearch ? phases + 4
                                                                  : phases <= kEverySize ? 8
                                                                                         : 3);
  std::vector<Chain> starts = random_chains(phases, random_starts, sample, result.random);
  starts.push_back(erlang_start(phases, sample));
  if (!data_.discrete() && phases > 1) {  // so that no hyper-Erlang fit scores higher
    for (const HyperErlang& mixture : mixtures.close_to_best(phases)) {
      starts.push_back(*canonical_form(mixture.model()));
    }
  }
  const Coordinates coordinates(1, data_.rate_bound(phases));
  for (const Chain& start : starts)
    result.climbs.emplace_back(coordinates.encode(start, kLeastProbability));
  Team alone(1);
  begin_race(result.climbs,
             chain_objectives(coordinates, result.sketch.observations, alone, kSearchPrecision,
                              result.contours),
             rules(phases, 0), team);
  return result;
}

Finalists Search::chains(Opening opening) {
  const int phases = opening.phases;
  const Sample& sample = opening.sketch.sample;
  Random& random = opening.random;
  const bool small = phases <= kFullSearch;
  std::vector<Chain> starts;
  if (data_.discrete() && phases > 1) starts.push_back(with_phase(best_[0], best_[0].rates[0]));
  for (const Chain& parent : best_) {
    if (phases <= kEverySize) {
      std::ranges::move(grown_starts(parent, sample), std::back_inserter(starts));
      if (small) continue;
      break;
    }
    for (int k = 0; k < 2; ++k) starts.push_back(stretched_start(parent, phases, random));
    Chain grown = parent;
    while (grown.phases() < phases)
      grown = with_phase(grown, random.pick(parent.rates) * (0.5 + random.uniform()));
    starts.push_back(std::move(grown));
  }
  Finalists result = race_from(starts, opening, small ? 4 : 2);

  const Coordinates coordinates(1, result.fastest);
  const auto chain_of = [&](const Climb& climb) {
    return canonical_form(coordinates.chain(climb.parameters()));
  };
  if (phases > 2) {
    const Chain leader = chain_of(result.climbs.at(0));
    // Sorting the rates opens directions that the unsorted chain did not have.
    starts = {leader};
    for (int k = 0; k < (small ? phases : phases <= kEverySize ? 10 : 5); ++k)
      starts.push_back(exchanged_start(leader, sample, random));
    std::ranges::move(race_from(starts, opening, 2).climbs, std::back_inserter(result.climbs));
    rank(result.climbs, std::max(options_.tolerance, kSearchTolerance));
  }
  best_.clear();
  for (std::size_t k = 0; k < std::min<std::size_t>(2, result.climbs.size()); ++k) {
    best_.push_back(chain_of(result.climbs[k]));
  }
  return result;
}

Finalists Search::general_models() {
  const int phases = best_.at(0).phases();
  const Sample& sample = data_.sketch(phases).sample;
  Random random(options_.seed, -phases);
  std::vector<Model> starts{best_[0].model()};
  const int count = options_.random_starts.value_or(phases <= kFullSearch ? 24 : 6);
  for (int k = 0; k < count; ++k) {
    const Chain chain = k % 2 == 0 ? random.pick(best_) : random_start(phases, sample, random);
    starts.push_back(k % 6 == 5
                         ? opened(chain.model(), random)
                         : with_feedback(k % 4 < 2 ? chain.model() : chain.coxian(), random));
  }
  if (best_general_) starts.push_back(with_idle_phases(*best_general_, phases));
  Opening none{phases, data_.sketch(phases), nullptr, random, {}};
  Finalists result = race_from(starts, none, 3);
  best_general_ = Coordinates(1, result.fastest).model(result.climbs.at(0).parameters());
  return result;
}

Finalists Search::random_models(int phases, int count) {
  Opening opening = empty_opening(phases);
  Random& random = opening.random;
  const std::vector<Chain> chains = random_chains(phases, count, opening.sketch.sample, random);
  if (options_.family != Family::general) return race_from(chains, opening, 2);
  std::vector<Model> starts;
  for (const Chain& chain : chains) starts.push_back(opened(chain.model(), random));
  return race_from(starts, opening, 2);
}

}  // namespace phasetype
