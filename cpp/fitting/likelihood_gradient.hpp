#pragma once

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

/// These make objectives. `observations` and `team` must outlive them.
ObjectiveMaker general_objectives(const Coordinates& coordinates, const Observations& observations,
                                  Team& team);

/// The contours of some observations (fitting/estep_laplace_inversion.hpp), which pay over many
/// evaluations.
struct ObservationContours;
/// Null where the observations do not suit them, or stepping through time is faster.
std::shared_ptr<const ObservationContours> contours_for(const Observations& observations,
                                                        int phases, const Precision& precision);
ObjectiveMaker chain_objectives(const Coordinates& coordinates, const Observations& observations,
                                Team& team, const Precision& precision,
                                std::shared_ptr<const ObservationContours> contours);

}  // namespace phasetype
