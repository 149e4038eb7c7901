// The search for the global maximum of the likelihood, over chains and over general models. The
// likelihood has many local maxima, so each number of phases races many starts
// (fitting/multistart_race.cpp). Most starts are made from the best fits with fewer phases
// (fitting/acyclic_starts.cpp).
//
// All of it runs on the sketch of the data (traces/search_sketch.cpp), whose unit of time is the
// data's mean.

#include "fitting/acyclic_search.hpp"

#include <algorithm>
#include <type_traits>

#include "fitting/acyclic_starts.hpp"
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

int AcyclicSearch::next_size(int phases, int target) {
  if (phases < kEverySize) return phases + 1;
  return target <= phases * 3 / 2 ? target : phases * 4 / 3;
}

RaceRules AcyclicSearch::rules(int phases, std::size_t finalists) const {
  return {phases <= kFullSearch ? kRounds : kSteepRounds, finalists,
          std::min(options_.iteration_limit, kSearchIterations),
          std::max(options_.tolerance, kSearchTolerance)};
}

ObjectiveMaker AcyclicSearch::objectives(int phases, bool general) {
  const Observations& observations = data_.sketch(phases).observations;
  const Coordinates coordinates(1, data_.rate_bound(phases));
  return likelihood_objectives(general, coordinates, observations, alone_, kSearchPrecision,
                               phases);
}

template <class Start>
std::vector<Ascent> AcyclicSearch::ascents_from(const std::vector<Start>& starts,
                                                int phases) const {
  const Coordinates coordinates(1, data_.rate_bound(phases));
  std::vector<Ascent> ascents;
  ascents.reserve(starts.size() + 2);
  for (const Start& start : starts)
    ascents.emplace_back(coordinates.encode(start, kLeastProbability));
  return ascents;
}

template <class Start>
Finalists AcyclicSearch::race_from(const std::vector<Start>& starts, int phases,
                                   std::size_t finalists) {
  Finalists result{std::is_same_v<Start, Model>, data_.rate_bound(phases),
                   ascents_from(starts, phases)};
  race(result.ascents, objectives(phases, result.general), rules(phases, finalists), team_);
  if (result.ascents.empty()) refuse_far_model();
  return result;
}

Finalists AcyclicSearch::settled(Finalists finalists, int phases) {
  std::vector<Ascent>& ascents = finalists.ascents;
  drop_distant(ascents);
  if (phases > kFullSearch) return finalists;  // a second long ascent would double the time
  for (Ascent& ascent : ascents) ascent.reopen();
  const Observations& observations = data_.sketch(phases).observations;
  const Coordinates coordinates(1, finalists.fastest);
  race(ascents,
       likelihood_objectives(finalists.general, coordinates, observations, alone_, kFitPrecision,
                             phases),
       {{}, ascents.size(), options_.iteration_limit / 2, options_.tolerance / 100}, team_);
  return finalists;
}

Finalists AcyclicSearch::chains(int phases,
                                const std::function<std::vector<HyperErlang>()>& mixtures) {
  const Sample& sample = data_.sketch(phases).sample;
  Random random(options_.seed, phases);
  const bool small = phases <= kFullSearch;
  const int usual = small ? phases + 4 : phases <= kEverySize ? 8 : 3;
  std::vector<Chain> starts = random_chains(
      phases, phases == 1 ? 0 : options_.random_starts.value_or(usual), sample, random);
  starts.push_back(erlang_start(phases, sample));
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
  const ObjectiveMaker make_objective = objectives(phases, false);
  Finalists result{false, data_.rate_bound(phases), ascents_from(starts, phases)};
  begin_race(result.ascents, make_objective, rules(phases, 0), team_);
  const std::size_t begun = result.ascents.size();
  starts.clear();
  for (const HyperErlang& mixture : mixtures()) starts.push_back(*canonical_form(mixture.model()));
  std::ranges::move(ascents_from(starts, phases), std::back_inserter(result.ascents));
  race(result.ascents, make_objective, rules(phases, small ? 4 : 2), team_, begun);
  if (result.ascents.empty()) refuse_far_model();

  const Coordinates coordinates(1, result.fastest);
  const auto chain_of = [&](const Ascent& ascent) {
    return canonical_form(coordinates.chain(ascent.parameters()));
  };
  if (phases > 2) {
    const Chain leader = chain_of(result.ascents.at(0));
    // Sorting the rates opens directions that the unsorted chain did not have.
    starts = {leader};
    for (int k = 0; k < (small ? phases : phases <= kEverySize ? 12 : 5); ++k)
      starts.push_back(exchanged_start(leader, sample, random));
    std::vector<Ascent> others = ascents_from(starts, phases);
    race(others, make_objective, rules(phases, 2), team_);
    std::ranges::move(others, std::back_inserter(result.ascents));
    rank(result.ascents, std::max(options_.tolerance, kSearchTolerance));
  }
  best_.clear();
  for (std::size_t k = 0; k < std::min<std::size_t>(2, result.ascents.size()); ++k) {
    best_.push_back(chain_of(result.ascents[k]));
  }
  return result;
}

Finalists AcyclicSearch::general_models() {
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
  Finalists result = race_from(starts, phases, 3);
  best_general_ = Coordinates(1, result.fastest).model(result.ascents.at(0).parameters());
  return result;
}

Finalists AcyclicSearch::random_models(int phases, int count) {
  Random random(options_.seed, phases);
  const std::vector<Chain> chains =
      random_chains(phases, count, data_.sketch(phases).sample, random);
  if (options_.family != Family::general) return race_from(chains, phases, 2);
  std::vector<Model> starts;
  for (const Chain& chain : chains) starts.push_back(opened(chain.model(), random));
  return race_from(starts, phases, 2);
}

}  // namespace phasetype
