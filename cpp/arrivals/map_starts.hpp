#pragma once

// Starts for a fit with one more state, from the best fit with one fewer.

#include "arrivals/map_objectives.hpp"
#include "fitting/portable_random.hpp"

namespace phasetype {

/// A state becomes two that are alike but for their speed, and that either mix or keep to
/// themselves; or, unless the result must be an MMPP, two in series.
std::vector<ArrivalStream> with_a_state_split(const ArrivalStream& stream, ArrivalFamily family);

/// Two copies at different speeds, between which a slow chain moves about once in `gaps`.
ArrivalStream with_two_paces(const ArrivalStream& stream, double gaps);

ArrivalStream random_stream(int states, Random& random);

/// One shape grows, or a new exponential state joins or splits off.
std::vector<ErlangHmm> with_one_more_stage(const ErlangHmm& model);

/// Each state gets an equal share of the gaps, the first one the shortest.
ErlangHmm evenly_spread(std::vector<int> shapes, std::span<const double> sorted_gaps);

}  // namespace phasetype
