#pragma once

#include <optional>
#include <vector>

#include "distributions/dense_model.hpp"

namespace phasetype {

/// A mixture of Erlang distributions.
struct HyperErlang {
  struct Branch {
    double weight;
    int shape;
    double mean;

    double rate() const { return shape / mean; }
  };
  std::vector<Branch> branches;

  int size() const { return static_cast<int>(branches.size()); }
  Model model() const;
  /// With its branches in the order of their means.
  HyperErlang sorted() const;
};

/// The model as a mixture, if it has that shape.
std::optional<HyperErlang> as_hyper_erlang(const Model& model);

}  // namespace phasetype
