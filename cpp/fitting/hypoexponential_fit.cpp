// The maximum-likelihood fit of a hypoexponential distribution, which is the sum of p exponential
// times (the sequential phases of Nanda 2015). Its Laplace transform is
//
//   F(s) = prod_i rate_i / (rate_i + s).
//
// It is fitted as a chain that is entered at its first phase. The usual closed form of the density
// divides by differences of rates. The chain's E-step does not, so rates may coincide. Equal rates
// have equal gradients and would stay equal, so most starts have unequal rates.

#include "fitting/acyclic_search.hpp"
#include "fitting/acyclic_starts.hpp"
#include "fitting/fit.hpp"

namespace phasetype {
namespace {

/// Data with too much spread want fewer phases. A phase at this rate, per mean of the data, costs
/// under 1e-6 of log-likelihood per value, if it is also far faster than the shortest value.
constexpr double kAbsent = 3e7;

Chain with_rate(Chain chain, int phases, double rate, double growth) {
  for (; chain.phases() < phases; rate *= growth) {
    chain.rates.push_back(rate);
    chain.alpha.push_back(0);
  }
  return chain;
}

}  // namespace

std::vector<Fit> hypoexponential_fits(FitData& data, const FitOptions& options, Team& team) {
  FinalAscent final_ascent(data, options, team);
  const int target = options.most_phases;
  const double unit = data.unit();
  std::vector<Fit> fits;
  std::optional<Chain> parent;  // per unit
  for (int phases = options.init ? target : 1;; phases = AcyclicSearch::next_size(phases, target)) {
    const Sample& sample = data.sketch(1).sample;
    const double fastest = std::max(kAbsent, 1000 * data.rate_bound(phases));
    Random random(options.seed, phases);
    std::vector<Chain> starts;
    if (options.init) {
      starts.push_back(*as_chain(*options.init));
      for (double& rate : starts[0].rates) rate *= unit;
    } else {
      starts.push_back(erlang_start(phases, sample));
    }
    const int count = options.random_starts.value_or(options.init || phases == 1 ? 0 : 3);
    for (int k = 0; k < count; ++k) starts.push_back(hypoexponential_start(phases, sample, random));
    if (parent) {
      const double last = parent->rates.back(), fine = data.rate_bound(phases);
      for (double rate : {fastest, fine, 1.1 * last, 5 * last})
        starts.push_back(with_rate(*parent, phases, rate, 1.01));
      starts.push_back(stretched_start(*parent, phases, random));
    }
    Finalists finalists{false, fastest, {}};
    for (const Chain& start : starts)
      finalists.ascents.emplace_back(Coordinates(1, fastest).encode(start, 0));
    Fit fit = final_ascent.polish(std::move(finalists));
    parent = as_chain(fit.model);
    for (double& rate : parent->rates) rate *= unit;
    if (options.report)
      options.report({phases, fit.iterations, fit.loglik, std::pow(1.0 * phases / target, 2)});
    if (phases >= options.fewest_phases) fits.push_back(std::move(fit));
    if (phases == target) return fits;
  }
}

}  // namespace phasetype
