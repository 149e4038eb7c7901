// The E-step of a chain of phases in a row. This file chooses the step h and the number of
// squarings, and owns the buffers. The equations are in simd/canonical_form_estep.hpp. From its
// results, the statistics of fitting/estep.cpp are
//
//   starts_i = alpha_i entry_density_i,   time_i = holding_i / rate_i,
//
// and the jumps out of phase i are starts_1 + ... + starts_i.

#include "fitting/estep_chain.hpp"

#include <algorithm>
#include <cmath>

#include "distributions/uniformization.hpp"
#include "runtime/underflow.hpp"
#include "simd/dispatch.hpp"

namespace phasetype {

double ChainEStep::run(const Chain& chain, const Sample& sample, ChainSums& sums, int spare_terms) {
  auto& [entry_density, holding] = sums;
  if (sample.size() > kMaxPoints) return NAN;
  const int exponent = step_exponent(std::ranges::max(chain.rates)) - 1;
  const int levels = std::max(1, locate(sample.times.back(), exponent).levels());
  if (levels > 500) return NAN;  // beyond this, a slow phase's share of a step may underflow
  entry_density.resize(chain.phases());
  holding.resize(chain.phases());
  ChainPass pass{
      chain.phases(),       chain.alpha.data(),  chain.rates.data(),    exponent,      levels,
      spare_terms,          sample.times.data(), sample.weights.data(), sample.size(), nullptr,
      entry_density.data(), holding.data()};
  const Kernels& set = kernels();
  work_.resize(std::max(work_.size(), set.chain_work_size(pass)));
  pass.work = work_.data();
  const UnderflowMode mode(Underflow::to_zero);
  const double loglik = set.chain(pass);
  const auto finite = [](double x) { return std::isfinite(x); };
  return std::ranges::all_of(entry_density, finite) && std::ranges::all_of(holding, finite) ? loglik
                                                                                            : NAN;
}

}  // namespace phasetype
