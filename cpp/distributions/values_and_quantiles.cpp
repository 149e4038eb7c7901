// The density, the cdf, the survival function, their logarithms, the hazard and the quantiles of
// any law. For a continuous phase-type distribution with the exit rates t,
//
//   pdf(x) = alpha exp(T x) t,   sf(x) = alpha exp(T x) 1,   cdf(x) = 1 - sf(x).
//
// The law's Evaluator computes both tails without that subtraction
// (distributions/pdf_cdf_by_uniformization.cpp). This file adds the mass at zero and the values
// outside the support. A quantile is found by Newton's method within a bracket, or in discrete time
// by bisection.

#include "distributions/values_and_quantiles.hpp"

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <numeric>

#include "distributions/mass_at_zero.hpp"

namespace phasetype {

double Functions::operator()(Function function, double x) {
  if (outline_.discrete && function >= Function::hazard) {
    refuse("the hazard and the loss functions are for continuous models.");
  }
  if (std::isnan(x)) return x;
  switch (function) {
    case Function::pdf:
      return static_cast<double>(read(Quantity::density, x, false).value);
    case Function::logpdf:
      return read(Quantity::density, x, true).logarithm();
    case Function::cdf:
      return tail(Quantity::absorbed, x, false);
    case Function::logcdf:
      return tail(Quantity::absorbed, x, true);
    case Function::sf:
      return tail(Quantity::survival, x, false);
    case Function::logsf:
      return tail(Quantity::survival, x, true);
    case Function::hazard:
      return x < 0 ? 0 : outline_.positive == 0 ? NAN : evaluator_->hazard(x);
    case Function::loss1:
      return loss(1, x);
    case Function::loss2:
      return loss(2, x);
    case Function::ppf:
    case Function::isf: {
      const Quantity side = function == Function::ppf ? Quantity::absorbed : Quantity::survival;
      return outline_.discrete ? whole_quantile(side, x) : quantile(side, x);
    }
  }
  return NAN;
}

void Functions::operator()(Function function, std::span<const double> arguments, double* out) {
  const bool begun = ordinary(function, arguments, out);
  // A sum is NaN if any of its terms is, and this one may be taken in any order.
  if (begun && !std::isnan(std::reduce(out, out + arguments.size()))) return;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    if (!begun || std::isnan(out[i])) out[i] = (*this)(function, arguments[i]);
  }
}

bool Functions::ordinary(Function function, std::span<const double> arguments, double* out) {
  if (function > Function::logsf) return false;
  // In this range a Wide number is a double, and has the same logarithm.
  const auto logarithm = [](double x) { return x > 1e-38 && x < 1e38 ? std::log(x) : NAN; };
  const bool as_log = function >= Function::logpdf;
  if (function == Function::pdf || function == Function::logpdf) {
    if (!evaluator_->read_ordinary(Quantity::density, arguments, out)) return false;
    if (as_log) std::transform(out, out + arguments.size(), out, logarithm);
    return true;
  }
  other_tail_.resize(arguments.size());
  if (!evaluator_->read_ordinary(Quantity::absorbed, arguments, out)) return false;
  evaluator_->read_ordinary(Quantity::survival, arguments, other_tail_.data());
  const bool lower = function == Function::cdf || function == Function::logcdf;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const double below = out[i] + outline_.atom, above = other_tail_[i];
    const double own = lower ? below : above, other = lower ? above : below;
    if (as_log) {
      out[i] = own >= 0.5 ? std::log1p(-other) : logarithm(own);
    } else {
      out[i] = own >= 0.5 ? 1 - other : own;
    }
  }
  return true;
}

Evaluation Functions::read(Quantity quantity, double x, bool any_size) {
  if (x < 0) return {quantity == Quantity::survival ? 1.0 : 0.0};
  pacer_.advance(200);
  if (x == HUGE_VAL) return {quantity == Quantity::absorbed ? 1 - outline_.atom : 0.0};
  if (outline_.discrete) {
    if (quantity == Quantity::density && x == 0) return {outline_.atom};
    if (quantity == Quantity::density && x != std::floor(x)) return {};
    x = std::floor(x);
  }
  return evaluator_->read(quantity, x, any_size);
}

Evaluation Functions::probability(Quantity side, double x, bool any_size) {
  Evaluation evaluation = read(side, x, any_size);
  if (side == Quantity::absorbed) evaluation = evaluation + Evaluation{x >= 0 ? outline_.atom : 0};
  return evaluation;
}

/// A probability above one half is 1 minus the other tail, which is small and so more accurate.
double Functions::tail(Quantity side, double x, bool as_log) {
  const Evaluation own = probability(side, x, as_log);
  if (own.value < Wide(0.5)) return as_log ? own.logarithm() : static_cast<double>(own.value);
  const Quantity opposite = side == Quantity::absorbed ? Quantity::survival : Quantity::absorbed;
  const auto other = static_cast<double>(probability(opposite, x, false).value);
  return as_log ? std::log1p(-other) + 0.0 : 1 - other;
}

double Functions::loss(int order, double x) {
  if (x == HUGE_VAL) return 0;
  if (x == -HUGE_VAL) return HUGE_VAL;
  if (x > 0) return static_cast<double>(evaluator_->loss(order, x));
  const auto mean = static_cast<double>(law_.mean());
  if (order == 1) return mean - x;
  return static_cast<double>(law_.variance() / 2) + (mean - x) * (mean - x) / 2;
}

/// The first n whose cdf or sf reaches the target. A tie, as at the median of a fair coin's
/// geometric, is judged to within the rounding of the smaller tail.
double Functions::whole_quantile(Quantity side, double target) {
  if (target < 0 || target > 1) return NAN;
  const bool lower = side == Quantity::absorbed;
  if (target == 0 || target == 1)
    return (target == 1) == lower ? outline_.highest : outline_.lowest - 1;
  if (inside_atom(lower, target, outline_.atom, outline_.positive)) return 0;
  const auto reached = [&](double n) {
    const double value = tail(side, n, false);
    if (lower ? value >= target : value <= target) return true;
    if (std::abs(value - target) > 1e-14 * target) return false;
    if (target <= 0.5) return true;
    const double other = tail(lower ? Quantity::survival : Quantity::absorbed, n, false);
    return std::abs(other - (1 - target)) <= 1e-14 * other;
  };
  double low = outline_.lowest - 1, high = outline_.lowest;
  for (double stride = 1; !reached(high); stride *= 2) {
    low = high;
    high += stride;
  }
  for (;;) {
    const double middle = std::floor(low + (high - low) / 2);
    if (!(middle > low && middle < high)) return high;
    (reached(middle) ? high : low) = middle;
  }
}

/// The x at which the cdf or the sf is `target`, solved for whichever tail is smaller.
double Functions::quantile(Quantity side, double target) {
  const bool lower = side == Quantity::absorbed;
  const double below = lower ? target : 1 - target, above = lower ? 1 - target : target;
  if (below < 0 || above < 0) return NAN;
  if (outline_.positive == 0) return 0;
  if (above == 0) return HUGE_VAL;
  if (inside_atom(lower, target, outline_.atom, outline_.positive)) return 0;
  if (below <= above)
    return below <= outline_.atom ? 0 : invert(Quantity::absorbed, below - outline_.atom);
  if (above >= outline_.positive) return 0;
  return above > outline_.positive / 2 ? invert(Quantity::absorbed, outline_.positive - above)
                                       : invert(Quantity::survival, above);
}

/// Newton's method inside a shrinking bracket, on the scales where the tails are straight:
/// log cdf against log x, and log sf against x.
double Functions::invert(Quantity side, double target) {
  const bool lower = side == Quantity::absorbed;
  double x = std::clamp(static_cast<double>(law_.mean() / outline_.positive), DBL_MIN, DBL_MAX);
  double low = 0, high = HUGE_VAL, stride = 2, last_move = HUGE_VAL;
  for (int iteration = 0; iteration < 300; ++iteration) {
    const Wide value = read(side, x, true).value;
    const double miss = log(value / target);
    if (miss == 0) return x;
    ((miss > 0) == lower ? high : low) = x;
    const Wide density = evaluator_->rough_density(x);
    const double move = miss * static_cast<double>(value / (density * x));
    double next = lower ? x * std::exp(-move) : x + x * move;
    if (std::abs(move) < 1e-10) return next;
    const bool bracketed = low > 0 && high < HUGE_VAL;
    if (bracketed && !(next > low && next < high && std::abs(move) < last_move / 2)) {
      next = std::sqrt(low) * std::sqrt(high);
    } else if (!bracketed && !(next > x / stride && next < x * stride)) {
      next = high == HUGE_VAL ? std::min(x * stride, DBL_MAX) : std::max(x / stride, DBL_TRUE_MIN);
      if (next == x) return high == HUGE_VAL ? HUGE_VAL : 0;
      stride *= stride;
    }
    if (next <= low || next >= high) return next;
    last_move = std::abs(std::log(next / x));
    x = next;
  }
  return x;
}

}  // namespace phasetype
