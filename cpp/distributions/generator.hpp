#pragma once

#include <vector>

#include "distributions/dense_model.hpp"
#include "linalg/kronecker_operator.hpp"

namespace phasetype {

/// A valid phase-type representation of any size, held by its non-negative parts. In continuous
/// time T = J - diag(rates). In discrete time T = J, its diagonal included, and every rate is 1.
/// Either way a phase's rate is its exit plus its row of J.
struct Generator {
  std::vector<double> alpha, exits, rates;
  SparseRows jumps;     // J, if it is formed
  OperatorPtr factors;  // J, if it is not; then it may have a diagonal in continuous time too
  double mass_at_zero = 0;
  bool discrete = false;

  int phases() const { return static_cast<int>(alpha.size()); }
  bool formed() const { return factors == nullptr; }
  OperatorPtr as_operator() const { return formed() ? sparse(jumps, phases()) : factors; }

  /// Checks (alpha, T), and throws std::invalid_argument with the entry at fault.
  static Generator checked(std::vector<double> alpha, const SparseRows& matrix, bool discrete);

  /// Multiplies the factors out. The members below need that done.
  void form();

  /// The rate of leaving phase i for another, or for absorption.
  double leaving(int i) const;

  /// The same distribution without the phases that it never visits, ordered so that an acyclic
  /// generator is upper triangular and any other has a narrow band. It may have no phases.
  Generator reduced() const;

  Model dense() const;
};

}  // namespace phasetype
