#include <algorithm>
#include <cmath>

#include "fitting/fit.hpp"
#include "fitting/mixture_search.hpp"
#include "fitting/search.hpp"

namespace phasetype {
namespace {

void keep_better(Fit& fit, Fit rival, double margin) {
  if (rival.loglik > fit.loglik + margin) fit = std::move(rival);
}

}  // namespace

std::vector<Fit> accelerated_fits(FitData& data, const FitOptions& options, Team& team) {
  const bool general = options.family == Family::general;
  const int target = options.most_phases;
  Search search(data, options, team);
  Polisher polisher(data, options, team);
  std::vector<Fit> fits;
  const auto report = [&](int phases, int iterations, double loglik) {
    if (options.report)
      options.report({phases, iterations, loglik, std::pow(1.0 * phases / target, 2)});
  };
  const auto finish = [&](Fit fit) {
    if (options.family == Family::coxian) fit.model = as_chain(fit.model)->coxian();
    report(fit.model.phases(), fit.iterations, fit.loglik);
    fits.push_back(std::move(fit));
  };

  if (options.init) {
    Fit fit = polisher.polish(*options.init, general);
    if (const int count = options.random_starts.value_or(0); count > 0) {
      keep_better(fit, polisher.polish(search.settled(search.random_models(target, count), target)),
                  options.tolerance);
    }
    finish(std::move(fit));
    return fits;
  }
  const auto conclude = [&](Finalists chains, int phases) {
    const bool wanted = phases >= options.fewest_phases;
    std::optional<Finalists> cyclic;
    if (general && phases > 1 && (wanted || phases <= Search::kFullSearch))
      cyclic = search.general_models();
    if (!wanted) {
      const Climb& leader = chains.climbs.at(0);
      return report(phases, leader.iterations(), data.in_own_unit(leader.value()));
    }
    if (options.rough) {
      const Climb& leader = chains.climbs.at(0);
      const Chain chain = Coordinates(data.unit(), chains.fastest).chain(leader.parameters());
      return finish({canonical_form(chain).model(), data.in_own_unit(leader.value())});
    }
    Fit fit = polisher.polish(search.settled(std::move(chains), phases));
    if (cyclic) {
      // Cycles must earn more than the noise of the ascents.
      keep_better(fit, polisher.polish(search.settled(*std::move(cyclic), phases)),
                  10 * options.tolerance);
    }
    finish(std::move(fit));
  };

  std::vector<int> sizes{1};
  while (sizes.back() < target) sizes.push_back(Search::next_size(sizes.back(), target));
  const auto best_mixtures = [&](MixtureSearch& mixtures, int phases) {
    return data.discrete() || phases == 1 ? std::vector<HyperErlang>{}
                                          : mixtures.close_to_best(phases);
  };
  if (team.size() == 1) {
    MixtureSearch mixtures(data, options, team);
    for (int phases : sizes)
      conclude(search.chains(phases, [&] { return best_mixtures(mixtures, phases); }), phases);
    return fits;
  }
  // The mixtures do not depend on the chains, so their search runs on the side.
  std::vector<std::vector<HyperErlang>> found(sizes.size());
  std::atomic<int> done = 0;
  team.run_beside(
      [&](Team& side) {
        MixtureSearch mixtures(data, options, side);
        for (std::size_t k = 0; k < sizes.size(); ++k) {
          data.sketch(sizes[k]);
          found[k] = best_mixtures(mixtures, sizes[k]);
          side.raise(done);
        }
        if (!options.rough) data.prepare_levels();
      },
      [&] {
        for (std::size_t k = 0; k < sizes.size(); ++k) {
          const auto awaited = [&] { return team.await(done, static_cast<int>(k) + 1), found[k]; };
          conclude(search.chains(sizes[k], awaited), sizes[k]);
        }
      });
  return fits;
}

}  // namespace phasetype
