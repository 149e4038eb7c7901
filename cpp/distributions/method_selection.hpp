#pragma once

#include <memory>
#include <utility>

#include "distributions/discrete_matrix_powers.hpp"
#include "distributions/generator.hpp"
#include "distributions/pdf_cdf_by_uniformization.hpp"
#include "distributions/sparse_uniformization.hpp"

namespace phasetype {

/// Evaluates a generator by the cheapest method that is accurate: the ladder of squares
/// (SquaringLadder) or the walk of a vector (SparseUniformization). It computes in doubles, and
/// again in Wide numbers where doubles underflow. One object serves one thread.
class MethodSelector {
 public:
  /// `generator` has phases, and is reduced if it is formed; `points` is the number of evaluations
  /// expected.
  MethodSelector(const Generator& generator, std::size_t points);

  /// With `any_size` false, a quantity below the smallest double may come back as zero.
  Evaluation read(Quantity quantity, double time, bool any_size);

  /// As Evaluator::read_ordinary().
  bool read_ordinary(Quantity quantity, std::span<const double> times, double* out);

  /// Both up to a common factor, and by one method: far in the tail, the rounding errors of two
  /// methods would not cancel in their ratio. `time` may be infinite, for the ratio's limit.
  std::pair<Wide, Wide> density_and_survival(double time);

  /// The rate at which a walk is uniformized.
  double walk_rate() const { return walk_rate_; }

 private:
  template <class Real>
  struct Methods {
    std::unique_ptr<CellPolynomials<Real>> polynomials;
    std::unique_ptr<MatrixPowers<Real>> powers;
    std::unique_ptr<SparseUniformization<Real>> walk;
  };

  template <class Real>
  Evaluation read_with(Methods<Real>& methods, Quantity quantity, double time);
  /// An acyclic walk ends by itself: exactly if all rates are equal, and otherwise by underflow.
  bool walk_is_finite() const { return triangular_ && slowest_ == fastest_; }
  bool should_walk(double time, bool wide) const;

  const Generator& generator_;
  std::size_t points_;
  double fastest_, slowest_, walk_rate_;
  bool triangular_;
  Methods<double> plain_;
  Methods<Wide> wide_;
  Pacer pacer_;
};

}  // namespace phasetype
