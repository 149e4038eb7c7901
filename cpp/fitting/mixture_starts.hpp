#pragma once

// Starting points for mixtures. Lists of shapes are in the order of the branches' means.

#include <vector>

#include "fitting/hyper_erlang_model.hpp"
#include "fitting/portable_random.hpp"
#include "traces/weighted_sample.hpp"

namespace phasetype {

using Shapes = std::vector<int>;

/// Every way to write `phases` as an ordered sum, or with `ordered` false as a descending one.
std::vector<Shapes> all_shapes(int phases, bool ordered);
Shapes random_shapes(int phases, int branches, Random& random);
Shapes shuffled(Shapes shapes, Random& random);

/// Each branch takes a slice of the sample: cut evenly, or at random.
HyperErlang on_even_slices(const Shapes& shapes, const Sample& sample);
HyperErlang on_random_slices(const Shapes& shapes, const Sample& sample, Random& random);

/// The ways to give a fitted mixture one more phase. A branch gets longer; or an exponential one
/// is added between, below or above the others, or with no weight, which keeps the distribution.
std::vector<HyperErlang> lengthened(const HyperErlang& fitted);
std::vector<HyperErlang> with_new_branch(const HyperErlang& fitted, const Sample& sample);
HyperErlang with_idle_branch(HyperErlang fitted);

/// The mixture with some of its phases put to another use.
HyperErlang rearranged(HyperErlang fitted, const Sample& sample, Random& random);

}  // namespace phasetype
