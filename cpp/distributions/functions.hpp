#pragma once

#include <optional>

#include "distributions/evaluator.hpp"

namespace phasetype {

enum class Function { pdf, cdf, sf, logpdf, logcdf, logsf, hazard, ppf, isf };

/// The functions of one distribution at single points. One object serves one thread.
class Functions {
 public:
  /// `generator` is reduced; `points` is the number of readings expected.
  Functions(const Generator& generator, std::size_t points);

  double operator()(Function function, double x);

 private:
  /// Any x but NaN. The absorbed mass leaves out the mass at zero.
  Reading read(Quantity quantity, double x, bool any_size);
  Reading probability(Quantity side, double x, bool any_size);
  double tail(Quantity side, double x, bool as_log);
  double hazard(double x);
  double quantile(double below, double above);
  double invert(Quantity side, double target);

  const Generator& generator_;
  const double atom_;
  double positive_ = 0;  // the sum of alpha
  double mean_ = 0;      // given X > 0; computed for the first quantile
  std::optional<Evaluator> evaluator_;
};

}  // namespace phasetype
