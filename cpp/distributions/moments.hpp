#pragma once

#include <utility>
#include <vector>

#include "distributions/generator.hpp"

namespace phasetype {

/// Moments from a sparse factorisation of -T that never subtracts: each pivot is the sum of its
/// row's outflows (Grassmann, Taksar and Heyman's elimination).
class Moments {
 public:
  explicit Moments(const Generator& generator);

  /// E[X^order] = order! alpha (-T)^-order 1.
  double raw(int order) const;
  /// (v, u) with the variance v u^2, which may itself be out of range.
  std::pair<double, double> variance() const;

 private:
  /// x <- (-T)^-1 x.
  void solve(std::vector<double>& x) const;
  double expectation(const std::vector<double>& by_phase) const;

  const Generator& generator_;
  SparseRows lower_, upper_;
  std::vector<double> pivots_;
};

}  // namespace phasetype
