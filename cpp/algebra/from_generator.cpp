// The phase-type distribution that is given by its alpha and T, with no further structure. It takes
// the default methods of a Law, and draws by sampling/neuts_pagano.cpp.

#include "algebra/from_generator.hpp"

#include <numeric>
#include <tuple>

#include "algebra/closure_helpers.hpp"
#include "sampling/neuts_pagano.hpp"

namespace phasetype {
namespace {

/// The fewest and the most steps to absorption.
std::pair<double, double> support_of(const Generator& reduced) {
  const int p = reduced.phases();
  double lowest = reduced.mass_at_zero > 0 ? 0 : HUGE_VAL, highest = 0;
  std::vector<int> queue;
  std::vector<double> fewest(p), most(p, 1.0);
  for (int i = 0; i < p; ++i) {
    if (reduced.alpha[i] > 0) queue.push_back(i);
    fewest[i] = reduced.alpha[i] > 0;
  }
  for (std::size_t next = 0; next < queue.size(); ++next) {
    const int i = queue[next];
    if (reduced.exits[i] > 0) lowest = std::min(lowest, fewest[i]);
    for (const auto& jump : reduced.jumps[i]) {
      if (fewest[jump.column] > 0) continue;
      fewest[jump.column] = fewest[i] + 1;
      queue.push_back(jump.column);
    }
  }
  for (int i = 0; i < p; ++i) {
    highest = std::max(highest, most[i]);
    for (const auto& jump : reduced.jumps[i]) {
      if (jump.column <= i) return {lowest, HUGE_VAL};
      most[jump.column] = std::max(most[jump.column], most[i] + 1);
    }
  }
  return {lowest, highest};
}

Outline outline_of(const Generator& g) {
  Outline outline;
  outline.discrete = g.discrete;
  outline.phases = outline.stages = outline.workspace = g.phases();
  outline.atom = g.mass_at_zero;
  outline.positive = std::accumulate(g.alpha.begin(), g.alpha.end(), 0.0);
  outline.fastest = std::ranges::max(g.rates);
  if (g.discrete) std::tie(outline.lowest, outline.highest) = support_of(g.reduced());
  return outline;
}

}  // namespace

GeneratorLaw::GeneratorLaw(Generator generator)
    : Law(outline_of(generator)), given_(std::move(generator)) {}

double GeneratorLaw::simulation_cost() const {
  // A generator with wide cycles may be too costly to factorise just for this.
  return jumps_.get([&] {
    return is_quick_to_factorise(working(), 5e8) ? Moments(working()).mean_jumps() : 500;
  });
}

std::unique_ptr<Sampler> GeneratorLaw::simulator() const {
  return std::make_unique<NeutsPaganoSampler>(working(), simulation_cost());
}

Distribution from_generator(Generator generator) {
  return make<GeneratorLaw>(std::move(generator));
}

Distribution phase_type(std::vector<double> alpha, const SparseRows& T, bool discrete) {
  if (alpha.empty()) refuse("alpha must list one probability for each phase.");
  require_vector(static_cast<double>(alpha.size()), "the model");
  return from_generator(Generator::checked(std::move(alpha), T, discrete));
}

}  // namespace phasetype
