#pragma once

// Splits of one component into two neighbours, and their inverses (docs/sampler.md derives them).
// Each changes `mixture` into its proposal, and returns the logarithm of the Jacobian times the
// density of the way back over that of the way there; or -infinity, if it has nothing to propose.

#include "bayes/erlang_mixture.hpp"
#include "sampling/random_variates.hpp"

namespace phasetype::bayes {

/// These keep the weight, the mean and, but for the rounding of shapes, the variance.
double split(ErlangMixture& mixture, int place, Stream& stream);
double combine(ErlangMixture& mixture, int place, Stream& stream);

/// Ausín, Wiper and Lillo's, which keep the weight, the mean and the first shape.
double paper_split(ErlangMixture& mixture, int place, Stream& stream);
double paper_combine(ErlangMixture& mixture, int place);

/// Their negative binomial proposal, whose mode is `from`.
double draw_nearby_shape(double from, Stream& stream);
double log_nearby_shape(double from, double to);

}  // namespace phasetype::bayes
