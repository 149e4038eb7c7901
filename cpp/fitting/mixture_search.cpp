// The search for the shapes of a hyper-Erlang distribution with p phases in all. As in Thümmler,
// Buchholz and Telek (2005), small sizes try every way to write p as a sum of shapes. The number of
// ways grows fast, so every size also grows the best mixtures of the size before. The starts race
// on the sketch (fitting/multistart_race.cpp).

#include "fitting/mixture_search.hpp"

#include <algorithm>

#include "fitting/em_hyper_erlang_hyperexponential.hpp"
#include "fitting/estep.hpp"

namespace phasetype {
namespace {

constexpr Round kMixtureRounds[] = {{5, 0.35}, {7, 0.4}, {12, 0.5}, {40, 0}};
/// Plain EM needs more iterations to show where a start leads.
constexpr Round kEmRounds[] = {{30, 0.35}, {60, 0.4}, {200, 0.5}, {500, 0}};
constexpr double kMixtureTolerance = 3e-8;
/// Up to the first size every order of the shapes is tried, and up to the second every set.
constexpr int kEveryOrder = 8, kEverySet = 12;
constexpr std::size_t kParents = 3;

}  // namespace

bool MixtureSearch::allowed(const HyperErlang& mixture) const {
  if (options_.family == Family::hyperexponential) return mixture.size() == phases_;
  return options_.branches == 0 || mixture.size() == options_.branches;
}

std::vector<Ascent> MixtureSearch::race_from(std::vector<HyperErlang> starts,
                                             std::size_t finalists) {
  const Coordinates coordinates(1, data_.rate_bound(phases_));
  std::vector<Ascent> ascents;
  ascents.reserve(starts.size());
  for (const HyperErlang& start : starts) {
    if (allowed(start)) ascents.emplace_back(encode_mixture(start, coordinates));
  }
  const bool plain = options_.method != Method::accelerated;
  race(ascents,
       mixture_objectives(coordinates, data_.mixture_sketch(phases_).observations, 1, plain),
       {plain ? kEmRounds : kMixtureRounds, finalists,
        std::min(options_.iteration_limit, plain ? 3000 : 300),
        std::max(options_.tolerance, kMixtureTolerance)},
       team_);
  return ascents;
}

std::vector<HyperErlang> MixtureSearch::fresh_starts(const Sample& sample, Random& random) const {
  const bool exponential = options_.family == Family::hyperexponential;
  const Shapes fixed = exponential ? Shapes(phases_, 1) : options_.shapes;
  std::vector<HyperErlang> starts;
  int count = phases_ <= kEverySet ? phases_ : 2;
  if (!fixed.empty()) {
    Shapes order = fixed;
    std::ranges::sort(order);
    do {
      starts.push_back(on_even_slices(order, sample));
    } while (starts.size() < 120 && std::ranges::next_permutation(order).found);
    if (!exponential) count = 60;
  } else if (phases_ <= kEverySet) {
    for (const Shapes& shapes : all_shapes(phases_, phases_ <= kEveryOrder)) {
      starts.push_back(on_even_slices(shapes, sample));
      for (int k = 0; k < 2 && phases_ > kEveryOrder; ++k)
        starts.push_back(on_even_slices(shuffled(shapes, random), sample));
    }
  } else {
    starts.push_back(on_even_slices({phases_}, sample));
  }
  for (int k = phases_ == 1 ? 0 : options_.random_starts.value_or(count); k > 0; --k) {
    const int branches =
        options_.branches > 0 ? options_.branches : 1 + random.below(std::min(phases_, 8));
    const Shapes shapes =
        fixed.empty() ? random_shapes(phases_, branches, random) : shuffled(fixed, random);
    starts.push_back(on_random_slices(shapes, sample, random));
  }
  if (options_.branches > 0 && best_.empty())
    starts.push_back(on_even_slices(Shapes(phases_, 1), sample));
  return starts;
}

/// Slices of the values are poor starts for what truncation has hidden, so these keep the family
/// from scoring below the one that it contains.
std::vector<HyperErlang> MixtureSearch::hyperexponential_starts() {
  if (options_.family == Family::hyperexponential || options_.branches > 0 ||
      !options_.shapes.empty() || data_.mixture_sketch(phases_).observations.complete()) {
    return {};
  }
  if (!exponentials_) {
    FitOptions narrower = options_;
    narrower.family = Family::hyperexponential;
    exponentials_ = std::make_unique<MixtureSearch>(data_, narrower, team_);
  }
  return exponentials_->close_to_best(phases_);
}

void MixtureSearch::grow() {
  const Sample& sample = data_.mixture_sketch(phases_).sample;
  const Coordinates coordinates(1, data_.rate_bound(phases_));
  Random random(options_.seed, 1000 + phases_);
  std::vector<HyperErlang> starts = fresh_starts(sample, random);
  std::ranges::move(hyperexponential_starts(), std::back_inserter(starts));
  for (const HyperErlang& parent : best_) {
    std::ranges::move(lengthened(parent), std::back_inserter(starts));
    starts.push_back(with_idle_branch(parent));
    if (phases_ > kEverySet && &parent != &best_[0]) continue;
    std::ranges::move(with_new_branch(parent, sample), std::back_inserter(starts));
  }
  ascents_ = race_from(std::move(starts), 4);
  if (ascents_.empty()) refuse_far_model();
  if (options_.shapes.empty() && phases_ > 2) {
    const HyperErlang leader = decode_mixture(ascents_[0].parameters(), coordinates);
    starts.clear();
    for (int k = 0; k < std::min(2 * phases_, 24); ++k)
      starts.push_back(rearranged(leader, sample, random));
    std::ranges::move(race_from(std::move(starts), 2), std::back_inserter(ascents_));
    rank(ascents_, std::max(options_.tolerance, kMixtureTolerance));
  }
  best_.clear();
  for (std::size_t k = 0; k < std::min(kParents, ascents_.size()); ++k) {
    best_.push_back(decode_mixture(ascents_[k].parameters(), coordinates));
  }
  drop_distant(ascents_);
}

const std::vector<Ascent>& MixtureSearch::finalists(int phases) {
  phases_ = std::max(phases_, (options_.shapes.empty() ? options_.branches : phases) - 1);
  while (phases_ < phases) {
    ++phases_;
    grow();
  }
  return ascents_;
}

std::vector<HyperErlang> MixtureSearch::close_to_best(int phases) {
  const std::size_t count = std::min(finalists(phases).size(), std::size_t{2});
  return {best_.begin(), best_.begin() + static_cast<std::ptrdiff_t>(count)};
}

}  // namespace phasetype
