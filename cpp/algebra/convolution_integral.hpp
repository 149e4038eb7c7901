#pragma once

#include "distributions/law.hpp"

namespace phasetype {

/// Reads a large continuous `sum` of two parts. Its generator costs a walk of (rate x time) steps,
/// which all points share; the convolution integral costs the same for each point, at any
/// stiffness. `evaluation_cost` is that of one evaluation of both parts, in multiplications.
std::unique_ptr<Evaluator> convolution_evaluator(const Law& sum, LawPtr first, LawPtr second,
                                                 double evaluation_cost, std::size_t points);

}  // namespace phasetype
