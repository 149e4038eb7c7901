#pragma once

#include <vector>

#include "fitting/data.hpp"
#include "fitting/options.hpp"

namespace phasetype {

/// Maximum-likelihood fits to the positive values of `summary`, one for each number of phases in
/// the options. With `exact`, which holds the same values, the summary only finds the starts.
std::vector<Fit> fit(const Summary& summary, const Sample* exact, const FitOptions& options);

/// Quasi-Newton ascents from the best of many starts.
std::vector<Fit> accelerated_fits(FitData& data, const FitOptions& options, Team& team);

/// Asmussen's EM, from options.init or from the best of a few short runs.
Fit plain_em(FitData& data, int phases, const FitOptions& options, Team& team);

}  // namespace phasetype
