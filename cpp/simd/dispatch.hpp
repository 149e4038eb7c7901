#pragma once

#include <string>
#include <vector>

#include "simd/kernels.hpp"

namespace phasetype {

/// The kernels in use: those that PHASETYPE_ISA names, or else the widest that this CPU runs.
const Kernels& kernels();

/// The instruction sets that this CPU runs, narrowest first.
std::vector<std::string> available_isas();

/// Throws std::invalid_argument unless `name` is one of available_isas().
void use_isa(const std::string& name);

}  // namespace phasetype
