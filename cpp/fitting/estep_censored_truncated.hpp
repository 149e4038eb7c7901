#pragma once

#include <optional>

#include "fitting/estep.hpp"
#include "traces/observations.hpp"

namespace phasetype {

/// The E-step on observations of any kind. The likelihood's gradient is that of `seen` less that
/// of `windows`, which also stands for the mean's term under a size bias.
struct Expectation {
  Expectation(const Model& model, const Observations& observations, EStep method, Team& team);

  double loglik;
  Statistics seen;
  std::optional<Statistics> windows;
};

/// What EM maximises: with truncation, the statistics include the values that were never seen
/// (Dempster, Laird and Rubin). If `strict`, it throws where the likelihood is zero to within
/// any range that we can hold.
Statistics em_statistics(const Model& model, const Observations& observations, EStep method,
                         Team& team, bool strict = true);

/// Makes every phase faster or slower by one factor.
void set_mean(Model& model, double mean);

/// The M-step. A phase that the data never visit keeps its rates.
void maximise(Model& model, const Statistics& statistics, bool discrete);

}  // namespace phasetype
