#pragma once

#include <optional>
#include <vector>

#include "distributions/dense_model.hpp"

namespace phasetype {

/// Phases in a row: enter at phase i with probability alpha[i], and pass all that follow it.
/// With ascending rates this is the canonical form of acyclic distributions (Cumani's CF1).
struct Chain {
  std::vector<double> alpha, rates;

  int phases() const { return static_cast<int>(alpha.size()); }
  double mean() const;

  Model model() const;
  /// The same distribution with time's arrow reversed: one entry, and an exit from every phase.
  Model coxian() const;
};

/// An E-step's sums, by phase: the expected starts divided by alpha, and the expected time times
/// the rate.
struct ChainSums {
  std::vector<double> entry_density, holding;
};

/// The model as a chain, if it has that shape.
std::optional<Chain> as_chain(const Model& model);
/// The chain whose coxian() is the model, if it has that shape.
std::optional<Chain> as_reversed_chain(const Model& model);

/// The canonical form of a model, or nothing if its jumps have a cycle. It never subtracts.
std::optional<Chain> canonical_form(const Model& model);
Chain canonical_form(const Chain& chain);

/// The same distribution in canonical form, with one more phase, of the given rate.
Chain with_phase(Chain canonical, double rate);

}  // namespace phasetype
