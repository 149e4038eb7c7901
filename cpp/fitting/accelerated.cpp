#include <algorithm>
#include <cmath>
#include <numeric>

#include "fitting/fit.hpp"
#include "fitting/search.hpp"

namespace phasetype {
namespace {

constexpr Round kPlayOff[] = {{10, 0.5}, {10, 0}};

/// The model without the starts, jumps and exits that the ascent was still taking to zero.
Model pruned(Model model, const Statistics& statistics, double negligible) {
  const int p = model.phases();
  for (int i = 0; i < p; ++i) {
    if (statistics.starts[i] < negligible) model.alpha[i] = 0;
    const double visits =
        std::accumulate(statistics.jumps[i], statistics.jumps[i] + p, statistics.exits[i]);
    if (visits < 1e-6) continue;
    if (statistics.exits[i] < negligible * visits) model.exits[i] = 0;
    for (int j = 0; j < p; ++j) {
      if (statistics.jumps[i][j] < negligible * visits) model.jumps[i][j] = 0;
    }
  }
  const double kept = std::accumulate(model.alpha.begin(), model.alpha.end(), 0.0);
  for (double& alpha : model.alpha) alpha /= kept;
  return model;
}

/// Takes optima from the sketch to the summary, and to every value if those are there.
class Polisher {
 public:
  Polisher(FitData& data, const FitOptions& options, Team& team)
      : data_(data), options_(options), team_(team), unit_(data.sketch(1).unit) {}

  Fit polish(Finalists finalists) {
    const Coordinates coordinates(unit_, finalists.fastest);
    const std::vector<Climb>& climbs = finalists.climbs;
    const auto best_model = [&] {
      const std::vector<double>& parameters = climbs[0].parameters();
      return finalists.general ? coordinates.model(parameters)
                               : canonical_form(coordinates.chain(parameters)).model();
    };
    data_.coarsen();
    do {
      climb_on(data_.nodes(), finalists, coordinates);
    } while (data_.refine_for(best_model()));
    if (data_.exact() != nullptr) climb_on(*data_.exact(), finalists, coordinates);
    Fit fit{tidied(best_model()), 0, climbs[0].iterations(), climbs[0].converged()};
    data_.assess(fit);
    return fit;
  }

  Fit polish(const Model& start, bool general) {
    constexpr double kLeastProbability = 1e-6;
    const double fastest =
        std::max(rate_bound(start.phases(), data_.sketch(1)), 4 * start.fastest_rate() * unit_);
    const Coordinates coordinates(unit_, fastest);
    const Climb climb(general ? coordinates.encode(start, kLeastProbability)
                              : coordinates.encode(*canonical_form(start), kLeastProbability));
    Fit fit = polish({general, fastest, {climb}});
    if (data_.loglik(start) > fit.loglik) {  // opening its zeros cost more than the ascent gained
      fit.model = general ? start : canonical_form(start)->model();
      data_.assess(fit);
    }
    return fit;
  }

 private:
  void climb_on(const Sample& sample, Finalists& finalists, const Coordinates& coordinates) {
    // Threads go to the climbs, or to the points where those are many.
    Team alone(1);
    const bool many = sample.size() > ChainEStep::kMaxPoints;
    for (Climb& climb : finalists.climbs) climb.reopen();
    race(finalists.climbs,
         objectives(finalists.general, coordinates, sample, many ? team_ : alone,
                    ChainEStep::kFullPrecision),
         {kPlayOff, 1, options_.iteration_limit, options_.tolerance}, many ? alone : team_);
    if (finalists.climbs.empty()) refuse_far_model();
  }

  /// The model with exact zeros, as far as they cost no likelihood.
  Model tidied(const Model& model) {
    const auto estep = [&](const Model& of) {
      return expected_statistics(of, data_.nodes(), EStep::uniformization, team_);
    };
    const Statistics statistics = estep(model);
    for (double negligible : {1e-6, 1e-9}) {
      Model tidy = pruned(model, statistics, negligible);
      if (estep(tidy).loglik > statistics.loglik - 1e-12) return tidy;
    }
    return model;
  }

  FitData& data_;
  const FitOptions& options_;
  Team& team_;
  double unit_;
};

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
  const auto report = [&](int phases, int iterations, double loglik, double share) {
    if (options.report)
      options.report({phases, iterations, loglik, share * std::pow(1.0 * phases / target, 2)});
  };
  const auto finish = [&](Fit fit) {
    if (options.family == Family::coxian) fit.model = as_chain(fit.model)->coxian();
    report(fit.model.phases(), fit.iterations, fit.loglik, 1);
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
  for (int phases = 1;; phases = Search::next_size(phases, target)) {
    Finalists chains = search.chains(phases);
    if (phases < options.fewest_phases) {
      const Climb& leader = chains.climbs.at(0);
      report(phases, leader.iterations(), leader.value() - std::log(data.sketch(phases).unit),
             general ? 0.3 : 1);
      continue;
    }
    Fit fit = polisher.polish(search.settled(std::move(chains), phases));
    if (general && phases > 1) {
      // Cycles must earn more than the noise of the ascents.
      keep_better(fit, polisher.polish(search.settled(search.general_models(), phases)),
                  10 * options.tolerance);
    }
    finish(std::move(fit));
    if (phases == target) return fits;
  }
}

}  // namespace phasetype
