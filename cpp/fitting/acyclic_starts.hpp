#pragma once

#include <vector>

#include "fitting/canonical_form.hpp"
#include "fitting/portable_random.hpp"
#include "traces/weighted_sample.hpp"

namespace phasetype {

/// Starting points for fits. Chains come in canonical form.

/// Equal rates, with the sample's mean: the optimum for data of little spread.
Chain erlang_start(int phases, const Sample& sample);

/// A hyper-Erlang distribution with random shapes, whose branches take random slices of the data.
Chain random_start(int phases, const Sample& sample, Random& random);

/// Phases that are all passed, with unequal rates and the sample's mean.
Chain hypoexponential_start(int phases, const Sample& sample, Random& random);

/// Equal entry probabilities, and rates spread over a random range, with the sample's mean.
Chain spread_start(int phases, const Sample& sample, Random& random);

/// The ways to give a fitted chain one more phase: lengthen a run of equal rates, which sharpens
/// it, or add a rate between, below or above the others, which keeps the distribution.
std::vector<Chain> grown_starts(const Chain& fitted, const Sample& sample);

/// A fitted chain with its runs lengthened at random, longer ones more, to `phases` in all.
Chain stretched_start(Chain fitted, int phases, Random& random);

/// A fitted chain of two or more phases, with one of them moved to a random other use.
Chain exchanged_start(const Chain& fitted, const Sample& sample, Random& random);

/// The model with a small random share for every start, jump and exit.
Model opened(Model model, Random& random);

/// The same distribution, with copies of its phases that are never entered.
Model with_idle_phases(const Model& model, int phases);

/// The model with a loop from a random phase back to an earlier one.
Model with_feedback(Model model, Random& random);

}  // namespace phasetype
