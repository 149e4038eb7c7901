#include "fitting/estep.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "fitting/estep_chain.hpp"
#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

std::optional<Statistics> chain_statistics(const Model& model, const Sample& sample) {
  std::optional<Chain> chain = as_chain(model);
  const bool reversed = !chain;
  if (reversed) chain = as_reversed_chain(model);
  if (!chain) return {};
  const int p = model.phases();
  ChainSums sums;
  Statistics statistics(p);
  statistics.loglik = ChainEStep().run(*chain, sample, sums);
  if (std::isnan(statistics.loglik)) return {};
  double passing = 0;
  for (int i = 0; i < p; ++i) {
    const int phase = reversed ? p - 1 - i : i;
    const double entering = chain->alpha[i] * sums.entry_density[i];
    (reversed ? statistics.exits : statistics.starts)[phase] = entering;
    statistics.time[phase] = sums.holding[i] / chain->rates[i];
    passing += entering;
    if (i + 1 < p)
      (reversed ? statistics.jumps[phase - 1][phase] : statistics.jumps[i][i + 1]) = passing;
  }
  (reversed ? statistics.starts.front() : statistics.exits.back()) = passing;
  return statistics;
}

}  // namespace

Statistics expected_statistics(const Model& model, const Sample& sample, EStep method, Team& team) {
  if (method == EStep::runge_kutta) return runge_kutta_statistics(model, sample);
  if (std::optional<Statistics> statistics = chain_statistics(model, sample))
    return *std::move(statistics);
  return uniformization_statistics(model, sample, team);
}

void refuse_far_model() {
  refuse("the model gives a value a density below exp(-1e17). Check that the model and the data ",
         "are in the same unit of time.");
}

}  // namespace phasetype
