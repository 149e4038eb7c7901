// The maximum-likelihood fits of the acyclic, Coxian and general families by the accelerated
// method. They maximise sum_n w_n log(alpha exp(T x_n) t) in two stages. First a search goes
// through the numbers of phases on a small sketch of the data (fitting/acyclic_search.cpp). Then
// each size that is wanted gets a final ascent on the summary (fitting/final_ascent.cpp).
//
// A Coxian fit is the acyclic one with time reversed. Plain EM is in fitting/em_asmussen.cpp.

#include <algorithm>
#include <cmath>

#include "fitting/acyclic_search.hpp"
#include "fitting/fit.hpp"
#include "fitting/mixture_search.hpp"

namespace phasetype {
namespace {

struct SearchedSize {
  int phases;
  Finalists chains;
  std::optional<Finalists> cyclic;
};

void keep_better(Fit& fit, Fit rival, double margin) {
  if (rival.loglik > fit.loglik + margin) fit = std::move(rival);
}

void report_size(const FitOptions& options, int phases, int iterations, double loglik) {
  const double fraction = std::pow(1.0 * phases / options.most_phases, 2);
  if (options.report) options.report({phases, iterations, loglik, fraction});
}

std::vector<SearchedSize> searched_sizes(FitData& data, const FitOptions& options, Team& team) {
  std::vector<int> sizes{1};
  while (sizes.back() < options.most_phases)
    sizes.push_back(AcyclicSearch::next_size(sizes.back(), options.most_phases));
  AcyclicSearch search(data, options, team);
  std::vector<SearchedSize> wanted;
  const auto search_size = [&](int phases,
                               const std::function<std::vector<HyperErlang>()>& mixtures) {
    SearchedSize size{phases, search.chains(phases, mixtures), {}};
    const bool is_wanted = phases >= options.fewest_phases;
    if (options.family == Family::general && phases > 1 &&
        (is_wanted || phases <= AcyclicSearch::kFullSearch))
      size.cyclic = search.general_models();
    const Ascent& leader = size.chains.ascents.at(0);
    if (phases < options.most_phases)
      report_size(options, phases, leader.iterations(), data.in_own_unit(leader.value()));
    if (is_wanted) wanted.push_back(std::move(size));
  };
  const auto best_of = [&](MixtureSearch& mixtures, int phases) {
    return data.discrete() || phases == 1 ? std::vector<HyperErlang>{}
                                          : mixtures.close_to_best(phases);
  };
  if (team.size() == 1) {
    MixtureSearch mixtures(data, options, team);
    for (int phases : sizes) search_size(phases, [&] { return best_of(mixtures, phases); });
    return wanted;
  }
  // The mixtures do not depend on the chains, so their search runs on the side.
  std::vector<std::vector<HyperErlang>> found(sizes.size());
  std::atomic<int> done = 0;
  team.run_beside(
      [&](Team& side) {
        MixtureSearch mixtures(data, options, side);
        for (std::size_t k = 0; k < sizes.size(); ++k) {
          data.sketch(sizes[k]);
          found[k] = best_of(mixtures, sizes[k]);
          side.raise(done);
        }
        if (!options.rough) data.prepare_levels();
      },
      [&] {
        for (std::size_t k = 0; k < sizes.size(); ++k)
          search_size(sizes[k],
                      [&] { return team.await(done, static_cast<int>(k) + 1), found[k]; });
      });
  return wanted;
}

Fit fit_of_size(SearchedSize size, FitData& data, const FitOptions& options, Team& team) {
  if (options.rough) {
    const Ascent& leader = size.chains.ascents.at(0);
    const Chain chain = Coordinates(data.unit(), size.chains.fastest).chain(leader.parameters());
    return {canonical_form(chain).model(), data.in_own_unit(leader.value())};
  }
  AcyclicSearch search(data, options, team);
  FinalAscent final_ascent(data, options, team);
  Fit fit = final_ascent.polish(search.settled(std::move(size.chains), size.phases));
  if (size.cyclic) {  // cycles must earn more than the noise of the ascents
    keep_better(fit, final_ascent.polish(search.settled(*std::move(size.cyclic), size.phases)),
                10 * options.tolerance);
  }
  return fit;
}

Fit fit_from_init(FitData& data, const FitOptions& options, Team& team) {
  FinalAscent final_ascent(data, options, team);
  Fit fit = final_ascent.polish(*options.init, options.family == Family::general);
  if (const int count = options.random_starts.value_or(0); count > 0) {
    AcyclicSearch search(data, options, team);
    const int phases = options.most_phases;
    keep_better(fit,
                final_ascent.polish(search.settled(search.random_models(phases, count), phases)),
                options.tolerance);
  }
  return fit;
}

}  // namespace

std::vector<Fit> accelerated_fits(FitData& data, const FitOptions& options, Team& team) {
  std::vector<Fit> fits;
  if (options.init) {
    fits.push_back(fit_from_init(data, options, team));
  } else if (auto sizes = searched_sizes(data, options, team); sizes.size() == 1) {
    fits.push_back(fit_of_size(std::move(sizes[0]), data, options, team));
  } else {
    fits.resize(sizes.size(), {Model(0)});
    team.run(sizes.size(), [&](std::size_t index, int) {
      const std::size_t k = sizes.size() - 1 - index;  // the longest task first
      Team alone(1);
      FitData own(data, alone);
      fits[k] = fit_of_size(std::move(sizes[k]), own, options, alone);
    });
  }
  for (Fit& fit : fits) {
    if (options.family == Family::coxian) fit.model = as_chain(fit.model)->coxian();
  }
  report_size(options, fits.back().model.phases(), fits.back().iterations, fits.back().loglik);
  return fits;
}

}  // namespace phasetype
