// The EM algorithm for phase-type distributions (Asmussen, Nerman and Olsson 1996): its M-step, its
// iteration and its choice of a start. The E-step (fitting/estep.cpp) gives the expected starts
// B_i, times Z_i, jumps N_ij and exits N_i0, given the data. The M-step is
//
//   alpha_i = B_i / sum_j B_j,   T_ij = N_ij / Z_i,   t_i = N_i0 / Z_i,
//
// and T_ii = -t_i - sum_{j != i} T_ij. In discrete time the expected number of steps spent in phase
// i takes the place of Z_i. A rate that is zero stays zero, so the start decides the family.
//
// Shapes: B, Z and the exits have p entries, and N is p x p. Cost: O(p^2) for the M-step.

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "fitting/acyclic_starts.hpp"
#include "fitting/estep_censored_truncated.hpp"
#include "fitting/fit.hpp"
#include "runtime/interrupt.hpp"

namespace phasetype {
namespace {

constexpr int kDefaultStarts = 8, kTrialIterations = 20;

Model in_unit(Model model, double unit) {
  for (int i = 0; i < model.phases(); ++i) {
    model.exits[i] /= unit;
    for (int j = 0; j < model.phases(); ++j) model.jumps[i][j] /= unit;
  }
  return model;
}

/// The best start after a few iterations on the sketch. It is the same for both E-steps.
Model best_start(FitData& data, int phases, const FitOptions& options, Team& team) {
  const int count = options.random_starts.value_or(options.init ? 0 : kDefaultStarts);
  if (count == 0) return *options.init;
  const SearchSet& sketch = data.sketch(phases);
  Random random(options.seed, phases);
  std::vector<Model> starts;
  if (options.init) starts.push_back(in_unit(*options.init, 1 / sketch.unit));
  for (int k = 0; k < count; ++k) {
    Chain chain =
        (options.family == Family::hypoexponential ? hypoexponential_start : spread_start)(
            phases, sketch.sample, random);
    for (double& rate : chain.rates) rate = std::min(rate, data.discrete() ? 0.7 : HUGE_VAL);
    starts.push_back(options.family == Family::general  ? opened(chain.model(), random)
                     : options.family == Family::coxian ? chain.coxian()
                                                        : chain.model());
  }
  std::vector<double> scores(starts.size());
  team.run(starts.size(), [&](std::size_t k, int) {
    Team alone(1);
    Model model = starts[k];
    for (int iteration = 0; iteration < kTrialIterations; ++iteration) {
      checkpoint();
      const Statistics statistics =
          em_statistics(model, sketch.observations, EStep::uniformization, alone, false);
      scores[k] = statistics.loglik;
      if (!std::isfinite(scores[k])) return;
      maximise(model, statistics, data.discrete());
    }
  });
  return in_unit(starts[std::ranges::max_element(scores) - scores.begin()], sketch.unit);
}

}  // namespace

void maximise(Model& model, const Statistics& statistics, bool discrete) {
  const int p = model.phases();
  const double starts = std::accumulate(statistics.starts.begin(), statistics.starts.end(), 0.0);
  for (int i = 0; i < p; ++i) {
    model.alpha[i] = statistics.starts[i] / starts;
    const double visits =
        std::accumulate(statistics.jumps[i], statistics.jumps[i] + p, statistics.exits[i]);
    const double time = discrete ? visits + statistics.time[i] * std::max(0.0, 1 - model.rate(i))
                                 : statistics.time[i];
    if (!(visits > 1e-100 && time > 1e-300)) continue;
    model.exits[i] = statistics.exits[i] / time;
    for (int j = 0; j < p; ++j) model.jumps[i][j] = statistics.jumps[i][j] / time;
  }
}

Fit plain_em(FitData& data, int phases, const FitOptions& options, Team& team) {
  const EStep method = options.method == Method::em ? EStep::uniformization : EStep::runge_kutta;
  Fit fit{best_start(data, phases, options, team)};
  const auto estep = [&] {
    return em_statistics(fit.model, data.exact() != nullptr ? *data.exact() : data.nodes(), method,
                         team);
  };
  const auto refined = [&] {
    return data.exact() == nullptr && data.refine_for(data.score(fit.model));
  };
  data.coarsen();
  refined();
  Statistics statistics = estep();
  while (!fit.converged && fit.iterations < options.iteration_limit) {
    checkpoint();
    maximise(fit.model, statistics, data.discrete());
    ++fit.iterations;
    const double before = statistics.loglik;
    statistics = estep();
    fit.gains.push_back(statistics.loglik - before);
    fit.converged = std::abs(fit.gains.back()) < options.tolerance;
    if ((fit.converged || std::has_single_bit(static_cast<unsigned>(fit.iterations))) &&
        refined()) {
      fit.converged = false;
      statistics = estep();
    }
    if (options.report) {
      const double own = fit.converged ? 1 : 1.0 * fit.iterations / options.iteration_limit;
      options.report({phases, fit.iterations, statistics.loglik,
                      (phases - options.fewest_phases + own) /
                          (options.most_phases - options.fewest_phases + 1)});
    }
  }
  if (options.family == Family::acyclic) fit.model = canonical_form(fit.model)->model();
  data.assess(fit, data.score(fit.model));
  return fit;
}

}  // namespace phasetype
