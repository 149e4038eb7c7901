#pragma once

#include <memory>

#include "distributions/law.hpp"

namespace phasetype {

/// In discrete time pdf is the probability mass function, and the last three do not exist.
enum class Function { pdf, cdf, sf, logpdf, logcdf, logsf, ppf, isf, hazard, loss1, loss2 };

/// The functions of one distribution at single points, with SciPy's conventions outside the
/// support. One object serves one thread.
class Functions {
 public:
  /// `points` is the number of evaluations expected.
  Functions(const Law& law, std::size_t points)
      : law_(law), outline_(law.outline), evaluator_(law.evaluator(points)) {}

  double operator()(Function function, double x);
  /// The same bits for each argument.
  void operator()(Function function, std::span<const double> arguments, double* out);

 private:
  /// False if the evaluator has no short cut. Values that it cannot give are NaN.
  bool ordinary(Function function, std::span<const double> arguments, double* out);
  /// Any x but NaN. The absorbed mass leaves out the mass at zero.
  Evaluation read(Quantity quantity, double x, bool any_size);
  Evaluation probability(Quantity side, double x, bool any_size);
  double tail(Quantity side, double x, bool as_log);
  double loss(int order, double x);
  double quantile(Quantity side, double target);
  double invert(Quantity side, double target);
  double whole_quantile(Quantity side, double target);

  const Law& law_;
  const Outline outline_;
  std::unique_ptr<Evaluator> evaluator_;
  std::vector<double> other_tail_;
  Pacer pacer_;
};

}  // namespace phasetype
