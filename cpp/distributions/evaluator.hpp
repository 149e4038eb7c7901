#pragma once

#include <map>
#include <memory>
#include <span>

#include "distributions/quantity.hpp"

namespace phasetype {

class Law;

/// Evaluates one distribution at single times, which are finite and not negative, and whole numbers
/// in discrete time. Each Law makes the evaluator that suits its structure. One evaluator serves
/// one thread.
class Evaluator {
 public:
  Evaluator(const Law& law, std::size_t points);
  virtual ~Evaluator();

  /// With `any_size` false, a quantity below the smallest double may come back as zero.
  virtual Evaluation read(Quantity quantity, double time, bool any_size) = 0;

  /// A short cut for many times, which may be any numbers: the same bits as read(), or NaN where
  /// it must be asked. False if there is no short cut.
  virtual bool read_ordinary(Quantity, std::span<const double> /*times*/, double* /*out*/) {
    return false;
  }

  /// The rest is for continuous time. `time` may be infinite here, for the hazard's limit.
  virtual double hazard(double time) = 0;
  /// For the steps of a search. Zero will do where it is far below the tail's bound, and costly.
  virtual Wide rough_density(double time) { return read(Quantity::density, time, true).value; }
  /// E[max(X - time, 0)^order] / order!, for order >= 1.
  virtual Wide loss(int order, double time);

 protected:
  const Law& law_;
  const std::size_t points_;

 private:
  struct Excess;
  std::map<int, std::unique_ptr<Excess>> excess_;
};

/// Reads the law's working generator, whatever its structure.
std::unique_ptr<Evaluator> generator_evaluator(const Law& law, std::size_t points);

/// The weight of a part in a HazardBlend. At infinity it is too small to compare.
inline Evaluation survival_for_hazard(Evaluator& part, double time) {
  if (time < HUGE_VAL) return part.read(Quantity::survival, time, true);
  return part.read(Quantity::survival, 0, true) * Evaluation::exp(-1e300);
}

/// The hazard of a distribution that outlives a time in one of several ways. It is the mean of the
/// ways' hazards, weighted by their probabilities.
class HazardBlend {
 public:
  /// A way with this probability of survival, which is not zero, and this hazard.
  void add(const Evaluation& survival, double hazard) {
    lowest_ = std::fmin(lowest_, hazard);
    too_far_ &= survival.halvings > 0;
    if (survival.halvings > 0) return;
    density_ += survival.value * hazard;
  }
  /// `survival` is that of the whole. If every way is too unlikely to compare, the one with the
  /// lowest hazard dominates.
  double over(const Evaluation& survival) const {
    return too_far_ ? lowest_ : static_cast<double>(density_ / survival.value);
  }

 private:
  Wide density_;
  double lowest_ = NAN;
  bool too_far_ = true;
};

}  // namespace phasetype
