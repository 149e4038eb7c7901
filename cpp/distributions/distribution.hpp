#pragma once

#include <atomic>
#include <span>
#include <utility>

#include "distributions/functions.hpp"
#include "distributions/generator.hpp"

namespace phasetype {

/// An immutable phase-type distribution, safe to share between threads.
class Distribution {
 public:
  explicit Distribution(Generator generator)
      : given_(std::move(generator)), reduced_(given_.reduced()) {}
  ~Distribution();

  const Generator& generator() const { return given_; }

  /// out[i] = function(arguments[i]), with SciPy's conventions outside the support.
  void evaluate(Function function, std::span<const double> arguments, std::span<double> out,
                int threads) const;
  double moment(int order) const;
  /// As Moments::variance().
  std::pair<double, double> variance() const;

 private:
  Generator given_, reduced_;
  /// Root finders and integrators ask for one point at a time. A caller takes this out while it
  /// works, so no lock is ever held.
  mutable std::atomic<Functions*> spare_{nullptr};
};

}  // namespace phasetype
