// The E-step of Asmussen, Nerman and Olsson (1996), and the choice of a method for it. For the
// model (alpha, T) with the exit rates t, and a value x, let
//
//   a = alpha exp(T x),   b = exp(T x) t,   f = alpha b,
//   C = integral from 0 to x of exp(T (x - u)) t alpha exp(T u) du.
//
// Given that absorption comes at x, the expected statistics of the path are
//
//   starts_i = alpha_i b_i / f,   time_i = C_ii / f,
//   jumps_ij = T_ij C_ji / f,     exits_i = t_i a_i / f.
//
// Each method sums these over a weighted sample. Chains go to fitting/estep_chain.cpp, and other
// models to fitting/estep_uniformization.cpp. fitting/estep_runge_kutta.cpp integrates the paper's
// own equations.
//
// Shapes: the starts, times and exits have p entries, and the jumps are p x p.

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
