#pragma once

#include <optional>

#include "fitting/estep_censored_truncated.hpp"
#include "fitting/estep_chain.hpp"
#include "fitting/parametrization.hpp"

namespace phasetype {

/// How closely a chain's likelihood is computed.
struct Precision {
  /// For the kernel that steps through time.
  int spare_terms;
  /// What a contour aims at, and the error in log-likelihood per value up to which it is trusted.
  double contour_error, accepted_error;
  /// From so many phases on, a contour is the faster way for exact values.
  int contour_phases;
};
/// Enough to tell optima apart.
constexpr Precision kSearchPrecision{10, 1e-8, 1e-5, 2};
constexpr Precision kFitPrecision{ChainEStep::kFullPrecision, 1e-13, 2e-10, 7};

/// Makes objectives for `general` models, or else for chains. `observations` and `team` must
/// outlive them. `phases` is the size of the chains, if they will be evaluated often enough to pay
/// for the tables of fitting/estep_laplace_inversion.hpp. General models use neither those tables
/// nor `precision`.
ObjectiveMaker likelihood_objectives(bool general, const Coordinates& coordinates,
                                     const Observations& observations, Team& team,
                                     const Precision& precision, std::optional<int> phases);

}  // namespace phasetype
