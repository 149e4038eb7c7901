#pragma once

#include <array>
#include <functional>
#include <optional>
#include <vector>

#include "distributions/generator.hpp"
#include "distributions/quantity.hpp"
#include "runtime/interrupt.hpp"

namespace phasetype {

/// Matrix-vector uniformization, for generators too large to square: follows alpha P^k with
/// P = I + T / q, and mixes the results with Poisson(q x) weights. The cost is O(q x) sparse
/// products, shared by all points. A discrete model is its own walk. Real is double or Wide.
template <class Real>
class SparseUniformization {
 public:
  /// A walk that is predicted to take more steps or multiplications than these is refused.
  static constexpr double kMaxSteps = 1e7, kMaxWork = 2e10;

  /// `rate` is q: at least the fastest rate. If it is a power of two, P's rows sum exactly, and
  /// rounding errors do not add up from step to step.
  SparseUniformization(const Generator& generator, double rate);

  /// `time` is finite and not negative. Throws LimitError past the limits.
  Evaluation read(Quantity quantity, double time);

  /// Announces that the walk must take so many steps, unless it ends before. If that would pass
  /// the limits, it throws LimitError after a short trial, and not when it gets there.
  void expect(double steps) { expected_ = steps; }

  /// The sum of weight(k) alpha P^k, for a walk that has not begun. rest(k) bounds the mass of
  /// the terms after k, as a multiple of the mass that is left at step k.
  std::vector<Real> weighted_sum(const std::function<Real(double)>& weight,
                                 const std::function<Real(double)>& rest);

 private:
  Evaluation read_step(Quantity quantity, double steps);
  bool long_over(double steps) const;
  /// The quantity after `steps` uniformized jumps.
  Real after(Quantity quantity, std::size_t steps);
  void check_cost(std::size_t steps);
  void advance();
  bool finished() const { return first_ >= end_; }

  const Generator& generator_;
  double rate_, work_ = 0, step_work_ = 0, expected_ = 0;
  std::optional<double> affordable_;  // the steps that the limits allow, once predicted
  std::vector<Real> jumps_, exits_;   // probabilities per step
  std::vector<double> leaving_;
  std::vector<Real> vector_, next_;
  int first_ = 0, end_;  // vector_ is zero outside [first_, end_)
  Real absorbed_{};
  std::vector<std::array<Real, 3>> history_;
  Pacer pacer_;
};

/// What a step over all phases counts towards SparseUniformization::kMaxWork.
double work_per_step(const Generator& generator);
/// An operator's step in Wide numbers counts as so many in doubles.
constexpr double kWideCost = 8;
[[noreturn]] void refuse_stiff_walk(int phases, double steps);

extern template class SparseUniformization<double>;
extern template class SparseUniformization<Wide>;

}  // namespace phasetype
