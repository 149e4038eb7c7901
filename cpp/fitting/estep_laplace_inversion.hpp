#pragma once

// The likelihood of a chain by inversion of its Laplace transform. An evaluation costs
// O(nodes (phases + times)), where stepping through time costs O(phases^2 (phases + times)).
//
// The Bromwich integral is taken by the midpoint rule along a hyperbola around the negative axis
// (Weideman and Trefethen 2007). One hyperbola serves all the times of a sample, so the
// exponentials are tabulated once, for all models. The error is absolute, and so the result says
// how far it can be trusted: a model that makes some value very unlikely needs another method.

#include <optional>
#include <span>
#include <vector>

#include "fitting/canonical_form.hpp"
#include "traces/observations.hpp"

namespace phasetype {

/// The table of one hyperbola for some times, as simd/bromwich_integral.hpp lays it out.
struct Contour {
  /// The times ascend. The error of a density at t is about `error` / t.
  Contour(std::vector<double> times, int phases, double error);

  std::size_t row_of(double time) const;

  std::vector<double> times;
  /// By row: the weight of its logarithm, and its error as a multiple of `error`.
  AlignedVector<double> weights, scales;
  /// The sum of weight * time.
  double exposure = 0;
  AlignedVector<double> nodes, table;
  std::vector<int> rows;
};

/// The tables for one set of terms. Threads may share them.
class ContourLikelihood {
 public:
  /// The buffers of one thread.
  struct Work {
    AlignedVector<double> kernel, values, shares;
    std::vector<double> entries, entry_density, holding;
  };
  struct Value {
    double loglik, error;
  };

  /// Whether tables would be small enough, and their numbers in range.
  static bool suits(const Terms& terms);

  /// For chains of up to so many phases. `terms` must outlive it.
  ContourLikelihood(const Terms& terms, int phases, double error);

  Value evaluate(const Chain& chain, Work& work, ChainSums& sums) const;

 private:
  const Terms& terms_;
  double error_, last_time_ = 0;
  std::optional<Contour> densities_, tails_;
  /// The rows of the terms' `nodes`, `ends` and `within`.
  std::vector<std::size_t> nodes_, ends_, within_;
};

}  // namespace phasetype
