#pragma once

#include <span>

#include "distributions/generator.hpp"

namespace phasetype {

enum class Function { pdf, cdf, sf, logpdf, logcdf, logsf, hazard, ppf, isf };

/// An immutable phase-type distribution, safe to share between threads.
class Distribution {
 public:
  explicit Distribution(Generator generator)
      : given_(std::move(generator)), reduced_(given_.reduced()) {}

  const Generator& generator() const { return given_; }
  const Generator& reduced() const { return reduced_; }

  /// out[i] = function(arguments[i]), with SciPy's conventions outside the support.
  void evaluate(Function function, std::span<const double> arguments, std::span<double> out,
                int threads) const;
  double moment(int order) const;
  double variance() const;

 private:
  Generator given_, reduced_;
};

}  // namespace phasetype
