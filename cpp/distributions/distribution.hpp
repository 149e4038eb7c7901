#pragma once

#include <span>

#include "distributions/law.hpp"
#include "distributions/values_and_quantiles.hpp"

namespace phasetype {

/// An immutable phase-type distribution, continuous or discrete: cheap to copy, and safe to share
/// between threads. algebra/algebra.hpp makes them. What passes a limit throws
/// std::invalid_argument.
class Distribution {
 public:
  /// Draws come in runs of this many, each from a Stream of its own number.
  static constexpr std::size_t kDrawsPerStream = 4096;

  explicit Distribution(LawPtr law);

  const LawPtr& law() const { return law_; }
  const Outline& outline() const { return law_->outline; }

  std::vector<double> alpha() const;
  std::vector<double> exits() const;
  /// With its jumps formed.
  Generator generator() const;

  double operator()(Function function, double argument) const;
  /// out[i] = function(arguments[i]). The two must not overlap.
  void evaluate(Function function, std::span<const double> arguments, std::span<double> out,
                int threads) const;
  /// Independent draws, which depend on the seed alone. They begin after `skipped` runs.
  void sample(const Seed& seed, std::span<double> out, int threads, std::size_t skipped = 0) const;

  /// E[X^order] and, in discrete time, E[X (X - 1) ... (X - order + 1)].
  double moment(int order) const;
  double factorial_moment(int order) const;
  /// E[(X - mean)^order], perhaps over std^order, for a positive variance. NaN where the raw
  /// moments that it comes from cancel.
  double central_moment(int order, bool standardized) const;
  Wide variance() const { return law_->variance(); }
  /// E[exp(-s X)] at s, or in discrete time E[z^X] at z. Where that does not converge it is
  /// infinite on the positive side of the real axis of exp(-s) or z, and otherwise NaN.
  Complex transform(Complex argument) const;

 private:
  /// Workspaces that are kept between calls, since root finders, integrators and simulations ask
  /// for one value at a time.
  struct Spares {
    Spare<Functions> functions;
    Spare<Sampler> sampler;
  };

  /// Whether each thread may build an evaluator of its own.
  bool light() const { return outline().workspace <= kFewPhases; }
  /// Between these sizes an evaluator may hold a ladder of hundreds of megabytes.
  bool keeps_spares() const { return outline().workspace <= 400 || outline().workspace > 2500; }

  LawPtr law_;
  std::shared_ptr<const Spares> spares_;
};

}  // namespace phasetype
