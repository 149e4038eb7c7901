#pragma once

#include "fitting/hyper_erlang_model.hpp"
#include "fitting/parametrization.hpp"
#include "traces/observations.hpp"

namespace phasetype {

/// A mixture's parameters are those of a chain with one phase a branch, and then its shapes. These
/// have no gradient, so they stay as they are, and ascents of any shapes can race each other.
std::vector<double> encode_mixture(const HyperErlang& mixture, const Coordinates& coordinates);
HyperErlang decode_mixture(std::span<const double> parameters, const Coordinates& coordinates);

/// With `plain_em`, ascents take the EM steps of Khayari et al. and of Thümmler et al.
/// `observations` must outlive the objectives, and `unit` is about their mean.
ObjectiveMaker mixture_objectives(const Coordinates& coordinates, const Observations& observations,
                                  double unit, bool plain_em);

}  // namespace phasetype
