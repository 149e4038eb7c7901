#pragma once

#include "fitting/coordinates.hpp"
#include "fitting/estep_chain.hpp"
#include "fitting/expectation.hpp"

namespace phasetype {

/// Makes objectives for general models or for chains. `observations` and `team` must outlive them.
/// `spare_terms` sets the precision of the chain kernel.
ObjectiveMaker objectives(bool general, const Coordinates& coordinates,
                          const Observations& observations, Team& team, int spare_terms);

}  // namespace phasetype
