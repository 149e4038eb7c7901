// The regularised incomplete gamma functions, which are the tails of a gamma distribution. With the
// mean 1, the shape a, y = a x and h = y^a exp(-y) / Gamma(a),
//
//   P(X <= x) = h / a (1 + y / (a + 1) + y^2 / ((a + 1) (a + 2)) + ...),
//   P(X > x)  = h / y (1 + (a - 1) / y + (a - 1) (a - 2) / y^2 + ...)   for a whole a.
//
// For any other a, the upper tail is Legendre's continued fraction.

#include "bayes/incomplete_gamma.hpp"

#include <cmath>
#include <numbers>

namespace phasetype::bayes {
namespace {

/// Gamma(shape, y) exp(y) / y^shape, by Legendre's continued fraction in Lentz's form.
double upper_gamma_fraction(double shape, double y) {
  double b = y + 1 - shape, c = 1e300, d = 1 / b, value = d;
  for (double i = 1, change = 0; std::abs(change - 1) > 1e-15; ++i) {
    const double a = i * (shape - i);
    b += 2, d = 1 / (a * d + b), c = b + a / c;
    value *= change = c * d;
  }
  return value;
}

}  // namespace

/// Stirling's series at a shape of 10 or more, and the recurrence of Gamma down from there.
Peak peak_of(double shape) {
  double s = shape, product = 1, reciprocals = 0, squares = 0;
  for (; s < 10; ++s) product *= s, reciprocals += 1 / s, squares += 1 / (s * s);
  const double r = 1 / s, q = r * r;
  double log = 0.5 * std::log(s / (2 * std::numbers::pi)) -
               r * (1. / 12 - q * (1. / 360 - q * (1. / 1260 - q * (1. / 1680 - q / 1188))));
  double first = r / 2 + q * (1. / 12 - q * (1. / 120 - q / 252));
  double second = -q / 2 - q * r * (1. / 6 - q * (1. / 30 - q / 42));
  if (s != shape) {
    const double log_shape = std::log(shape), log_s = std::log(s);
    log += shape * (log_shape - 1) - s * (log_s - 1) + std::log(product);
    first += log_shape - log_s + reciprocals;
    second += 1 / shape - r - squares;
  }
  return {log, shape * first, shape * first + shape * shape * second};
}

Tails gamma_tails(double shape, double log_peak, double x, double log_x) {
  if (x == 0 || x == HUGE_VAL) return {x == 0 ? 0.0 : 1.0, x == 0 ? 1.0 : 0.0};
  const double exponent = log_peak - shape * (x - 1 - log_x), y = shape * x;
  if (exponent < -700) return {x < 1 ? 0.0 : 1.0, x < 1 ? 1.0 : 0.0};
  const double height = std::exp(exponent);
  const bool whole = shape == std::floor(shape);
  double sum = 1, term = 1;
  // The upper tail of a whole shape is a finite sum, which serves while the lower is not small.
  if (whole ? x >= 1 || (shape <= 16 && height > 0.01) : y > shape + 1) {
    const double inverse = 1 / y;
    for (double j = shape - 1; whole && j > 0 && term > 1e-16 * sum; --j)
      sum += term *= j * inverse;
    const double above = height * (whole ? sum * inverse : upper_gamma_fraction(shape, y));
    return {1 - above, above};
  }
  for (double j = shape + 1; term > 1e-16 * sum; ++j) sum += term *= y / j;
  const double below = height * sum / shape;
  return {below, 1 - below};
}

}  // namespace phasetype::bayes
