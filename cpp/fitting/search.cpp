#include "fitting/search.hpp"

#include <algorithm>
#include <type_traits>

#include "fitting/starts.hpp"
#include "runtime/interrupt.hpp"

namespace phasetype {
namespace {

constexpr Round kRounds[] = {{14, 0.6}, {10, 0.5}, {15, 0.5}, {100, 0}};
constexpr Round kSteepRounds[] = {{8, 0.4}, {12, 0.5}, {20, 0}, {100, 0}};
/// Enough to tell optima apart, which is all that the sketch is for.
constexpr double kSearchTolerance = 3e-8;
constexpr int kSearchTerms = 10;
constexpr int kSearchIterations = 400;
constexpr double kLeastProbability = 1e-4;

}  // namespace

int Search::next_size(int phases, int target) {
  if (phases < kEverySize) return phases + 1;
  return target <= phases * 3 / 2 ? target : phases * 4 / 3;
}

template <class Start>
Finalists Search::race_from(const std::vector<Start>& starts, int phases, std::size_t finalists) {
  const SearchSet& sketch = data_.sketch(phases);
  const bool small = phases <= kFullSearch;
  Finalists result{std::is_same_v<Start, Model>, data_.rate_bound(phases), {}};
  const Coordinates coordinates(1, result.fastest);
  for (const Start& start : starts) {
    result.climbs.emplace_back(coordinates.encode(start, kLeastProbability));
  }
  Team alone(1);
  race(result.climbs,
       objectives(result.general, coordinates, sketch.observations, alone, kSearchTerms),
       {small ? kRounds : kSteepRounds, finalists,
        std::min(options_.iteration_limit, kSearchIterations),
        std::max(options_.tolerance, kSearchTolerance)},
       team_);
  if (result.climbs.empty()) refuse_far_model();
  return result;
}

Finalists Search::settled(Finalists finalists, int phases) {
  std::vector<Climb>& climbs = finalists.climbs;
  drop_distant(climbs);
  if (phases > kFullSearch) return finalists;  // a second long ascent would double the time
  for (Climb& climb : climbs) climb.reopen();
  Team alone(1);
  race(climbs,
       objectives(finalists.general, {1, finalists.fastest}, data_.sketch(phases).observations,
                  alone, ChainEStep::kFullPrecision),
       {{}, climbs.size(), options_.iteration_limit / 2, options_.tolerance / 100}, team_);
  return finalists;
}

std::vector<Chain> Search::random_chains(int phases, int count, Random& random) {
  const Sample& sample = data_.sketch(phases).sample;
  std::vector<Chain> starts;
  for (int k = 0; k < count; ++k) {
    starts.push_back((k % 3 == 2 ? spread_start : random_start)(phases, sample, random));
    checkpoint();
  }
  return starts;
}

Finalists Search::chains(int phases) {
  const Sample& sample = data_.sketch(phases).sample;
  Random random(options_.seed, phases);
  const bool small = phases <= kFullSearch;
  const int random_starts =
      phases == 1 ? 0 : options_.random_starts.value_or(small ? phases + 4 : 3);
  std::vector<Chain> starts = random_chains(phases, random_starts, random);
  starts.push_back(erlang_start(phases, sample));
  if (!data_.discrete() && phases > 1) {  // so that no hyper-Erlang fit scores higher
    for (const HyperErlang& mixture : mixtures_.close_to_best(phases)) {
      starts.push_back(*canonical_form(mixture.model()));
    }
  }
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
  Finalists result = race_from(starts, phases, small ? 4 : 2);

  const Coordinates coordinates(1, result.fastest);
  const auto chain_of = [&](const Climb& climb) {
    return canonical_form(coordinates.chain(climb.parameters()));
  };
  if (phases > 2) {
    const Chain leader = chain_of(result.climbs.at(0));
    // Sorting the rates opens directions that the unsorted chain did not have.
    starts = {leader};
    for (int k = 0; k < (small ? phases : 5); ++k)
      starts.push_back(exchanged_start(leader, sample, random));
    std::ranges::move(race_from(starts, phases, 2).climbs, std::back_inserter(result.climbs));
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
  Finalists result = race_from(starts, phases, 3);
  best_general_ = Coordinates(1, result.fastest).model(result.climbs.at(0).parameters());
  return result;
}

Finalists Search::random_models(int phases, int count) {
  Random random(options_.seed, phases);
  const std::vector<Chain> chains = random_chains(phases, count, random);
  if (options_.family != Family::general) return race_from(chains, phases, 2);
  std::vector<Model> starts;
  for (const Chain& chain : chains) starts.push_back(opened(chain.model(), random));
  return race_from(starts, phases, 2);
}

}  // namespace phasetype
