#include "distributions/functions.hpp"

#include <algorithm>
#include <cfloat>
#include <cmath>

#include "distributions/moments.hpp"

namespace phasetype {

Functions::Functions(const Generator& generator, std::size_t points)
    : generator_(generator), atom_(generator.mass_at_zero) {
  if (generator.phases() == 0) return;
  evaluator_.emplace(generator, points);
  positive_ = static_cast<double>(read(Quantity::survival, 0, true).value);
}

double Functions::operator()(Function function, double x) {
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
      return hazard(x);
    case Function::ppf:
      return quantile(x, 1 - x);
    case Function::isf:
      return quantile(1 - x, x);
  }
  return NAN;
}

Reading Functions::read(Quantity quantity, double x, bool any_size) {
  if (x < 0) return {quantity == Quantity::survival ? 1.0 : 0.0};
  if (!evaluator_) return {};
  if (x == HUGE_VAL) return {quantity == Quantity::absorbed ? 1 - atom_ : 0.0};
  return evaluator_->read(quantity, x, any_size);
}

Reading Functions::probability(Quantity side, double x, bool any_size) {
  Reading reading = read(side, x, any_size);
  if (side == Quantity::absorbed) reading = {reading.value + (x >= 0 ? atom_ : 0)};
  return reading;
}

/// A probability above one half comes from the other tail, which knows it better.
double Functions::tail(Quantity side, double x, bool as_log) {
  const Reading own = probability(side, x, as_log);
  if (own.value < Wide(0.5)) return as_log ? own.logarithm() : static_cast<double>(own.value);
  const Quantity opposite = side == Quantity::absorbed ? Quantity::survival : Quantity::absorbed;
  const auto other = static_cast<double>(probability(opposite, x, false).value);
  return as_log ? std::log1p(-other) + 0.0 : 1 - other;
}

double Functions::hazard(double x) {
  if (x < 0) return 0;
  if (!evaluator_) return NAN;
  const auto [density, survival] = evaluator_->density_and_survival(x);
  return static_cast<double>(density / survival);
}

/// The x with cdf(x) = below and sf(x) = above, solved for whichever is smaller.
double Functions::quantile(double below, double above) {
  if (below < 0 || above < 0) return NAN;
  if (!evaluator_) return 0;
  if (above == 0) return HUGE_VAL;
  if (below <= above) return below <= atom_ ? 0 : invert(Quantity::absorbed, below - atom_);
  if (above >= positive_) return 0;
  return above > positive_ / 2 ? invert(Quantity::absorbed, positive_ - above)
                               : invert(Quantity::survival, above);
}

/// Newton's method inside a shrinking bracket, on the scales where the tails are straight:
/// log cdf against log x, and log sf against x.
double Functions::invert(Quantity side, double target) {
  if (mean_ == 0) {
    mean_ = std::clamp(Moments(generator_).raw(1) / positive_, DBL_MIN, DBL_MAX);
  }
  const bool lower = side == Quantity::absorbed;
  double x = mean_, low = 0, high = HUGE_VAL, stride = 2, last_move = HUGE_VAL;
  for (int iteration = 0; iteration < 300; ++iteration) {
    const Wide value = read(side, x, true).value;
    const double miss = log(value / target);
    if (miss == 0) return x;
    ((miss > 0) == lower ? high : low) = x;
    const Wide density = read(Quantity::density, x, true).value;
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
