#pragma once

// Moments, losses and transforms of a model that is too large to factorise, from its tails: by
// quadrature in continuous time, and by summation in discrete time. Each goes on until the law's
// horizon proves the rest negligible.

#include "distributions/law.hpp"

namespace phasetype {

/// In continuous time; as Evaluator::loss().
Wide integrated_loss(const Law& law, Evaluator& evaluator, int order, double time);
Series integrated_series(const Law& law, int order);
Wide integrated_variance(const Law& law);
/// Throws std::invalid_argument where the integrand grows.
Transform integrated_transform(const Law& law, Complex s);

}  // namespace phasetype
