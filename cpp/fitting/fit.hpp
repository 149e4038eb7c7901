#pragma once

#include <vector>

#include "fitting/fit_data.hpp"
#include "fitting/fit_options.hpp"

namespace phasetype {

/// Maximum-likelihood fits to the positive values, one for each number of phases in the options.
/// With `exact`, which holds the same values, the summary only finds the starts. If those are
/// counts, the family is the general one, and a model's rates are its probabilities of a move.
std::vector<Fit> fit(const SummarizedTrace& trace, const Observations* exact,
                     const FitOptions& options);

/// Quasi-Newton ascents from the best of many starts: for the acyclic, Coxian and general
/// families, and for the hypoexponential one.
std::vector<Fit> accelerated_fits(FitData& data, const FitOptions& options, Team& team);
std::vector<Fit> hypoexponential_fits(FitData& data, const FitOptions& options, Team& team);

/// Asmussen's EM, from options.init or from the best of a few short runs.
Fit plain_em(FitData& data, int phases, const FitOptions& options, Team& team);

/// Hyperexponential and hyper-Erlang fits, by either method.
std::vector<Fit> mixture_fits(FitData& data, const FitOptions& options, Team& team);
Fit erlang_fit(FitData& data, const FitOptions& options, Team& team);

}  // namespace phasetype
