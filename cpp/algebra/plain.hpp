#pragma once

#include "distributions/distribution.hpp"

namespace phasetype {

/// A model with no structure but its generator, which is formed.
Distribution plain(Generator generator);

}  // namespace phasetype
