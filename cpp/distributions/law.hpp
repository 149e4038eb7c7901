#pragma once

#include <memory>

#include "distributions/evaluator.hpp"
#include "distributions/generator.hpp"
#include "distributions/moments_and_transform.hpp"
#include "runtime/cached.hpp"
#include "sampling/random_variates.hpp"

namespace phasetype {

/// No model has more phases than this, and no vector over the phases is longer than that.
constexpr double kMaxPhases = 1e15, kMaxVector = 1e7;
/// Up to this size a generator is cheap to factorise and to square.
constexpr double kFewPhases = 128;

/// The size and range of a model, which are known without forming its generator.
struct Outline {
  bool discrete = false;
  double phases = 0;
  double atom = 0, positive = 1;  // P(X = 0) and P(X > 0), each to full precision
  double fastest = 0;             // no rate is higher
  double stages = 0;     // near x, no feature of the density is narrower than x / sqrt(stages)
  double workspace = 0;  // the phases of the largest generator that an evaluator builds
  double lowest = 0, highest = HUGE_VAL;  // the support, in discrete time
};

/// The logarithms of the Laplace transforms of a continuous law's density and of its survival
/// function. Far from zero the transforms themselves leave the range of doubles.
struct LogTransforms {
  Complex density, survival;
  /// As in a Transform.
  bool diverges = false;
};

/// A phase-type distribution that knows how it was made. All it must give is its generator; a
/// family or a closure overrides what its structure does better. Immutable, and safe to share.
class Law {
 public:
  /// Throws LimitError past kMaxPhases.
  explicit Law(const Outline& outline);
  virtual ~Law() = default;

  const Outline outline;

  /// With the phases in their documented order. Needs outline.phases <= kMaxVector.
  virtual Generator generator() const = 0;
  /// The generator to compute with: formed and reduced if it is small or very sparse.
  const Generator& working() const;
  /// Whether moments, transforms and losses come from factorising working(), and not by quadrature.
  virtual bool factorable() const { return working().formed(); }

  /// `points` is the number of evaluations expected. Evaluators and samplers must not outlive the
  /// law.
  virtual std::unique_ptr<Evaluator> evaluator(std::size_t points) const;
  /// Simulates, unless a draw takes so many steps that inverting the cdf is faster.
  std::unique_ptr<Sampler> sampler() const;
  /// In units of one jump.
  double cost_of_a_draw() const;
  virtual double cost_of_a_total(double draws) const { return draws * (1 + cost_of_a_draw()); }

  virtual Series series(int order) const;
  Wide mean() const;
  virtual Wide variance() const;
  /// NaN where they cancel.
  virtual Cumulants cumulants(Wide unit) const;
  virtual Transform transform(Complex s) const;
  /// Whether its functions are better found from log_transforms() than from its generator.
  virtual bool is_inverted() const { return false; }
  /// Whether they are better found by Krylov's method, as its generator is large and full.
  virtual bool is_projected() const { return false; }
  /// `s` is not zero.
  virtual LogTransforms log_transforms(Complex s) const;
  /// A bound on the mean time left from any phase. It bounds the tail: given survival to any time,
  /// the rest R has E[R^k] <= k! horizon^k.
  double horizon() const;

 protected:
  virtual double find_horizon() const = 0;
  /// The mean number of jumps that simulator() takes for a draw. Infinite if there is none.
  virtual double simulation_cost() const { return HUGE_VAL; }
  virtual std::unique_ptr<Sampler> simulator() const { return nullptr; }

 private:
  Lazy<Generator> working_;
  Lazy<Wide> mean_;
  Lazy<double> horizon_;
};

using LawPtr = std::shared_ptr<const Law>;

/// Throws LimitError if `phases` passes kMaxVector. `what` names who needs the vector.
void require_vector(double phases, const char* what);

}  // namespace phasetype
