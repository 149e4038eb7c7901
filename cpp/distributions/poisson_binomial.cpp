// Poisson and binomial probabilities in the saddle-point form of Loader (2000). Let d(k) be log k!
// less the logarithm of Stirling's formula, and D(k, m) = k log(k / m) + m - k. Then
//
//   log Poisson(k; m) = -d(k) - D(k, m) - log(2 pi k) / 2,
//   log Binomial(k; n, p) = d(n) - d(k) - d(n - k) - D(k, n p) - D(n - k, n (1 - p))
//                           - log(2 pi k (n - k) / n) / 2.
//
// Near k = m, D comes from a series, so that nothing large cancels.

#include "distributions/poisson_binomial.hpp"

#include <array>
#include <numbers>

namespace phasetype {
namespace {

constexpr int kFew = 32;
constexpr double kTwoPi = 2 * std::numbers::pi;

/// log k! less the logarithm of Stirling's formula, for k >= 1.
double stirling_error(double k) {
  static const std::array<double, kFew> few = [] {
    std::array<double, kFew> table{};
    for (int n = 1; n < kFew; ++n) {
      long double ratio = std::exp(static_cast<long double>(n));
      for (int i = 1; i <= n; ++i) ratio = ratio * i / n;
      table[n] = static_cast<double>(std::log(ratio / std::sqrt(kTwoPi * n)));
    }
    return table;
  }();
  if (k < kFew) return few[static_cast<int>(k)];
  const double k2 = k * k;
  return (1. / 12 - (1. / 360 - (1. / 1260 - 1. / (1680 * k2)) / k2) / k2) / k;
}

// Its table is built on loading, before any thread can be caught at it by a fork.
[[maybe_unused]] const double first_stirling_error = stirling_error(1);

/// k log(k / mean) - excess, where excess = k - mean.
double deviance(double k, Wide mean, double excess) {
  const double v = excess / k / (2 - excess / k);
  if (!(std::abs(v) < 0.3)) return k * log(Wide(k) / mean) - excess;
  double sum = excess * v, power = 2 * v * k;
  for (int odd = 3; std::abs(power) > 1e-17 * sum; odd += 2) sum += (power *= v * v) / odd;
  return sum;
}

}  // namespace

double log_poisson(double k, Wide mean) {
  const auto narrow = static_cast<double>(mean);
  if (k == 0) return -narrow;
  if (is_zero(mean)) return -HUGE_VAL;
  return -deviance(k, mean, k - narrow) - stirling_error(k) - std::log(kTwoPi * k) / 2;
}

LogTails log_poisson_tails(double k, double mean) {
  if (k == 1) return {-mean, std::log(-std::expm1(-mean))};
  double sum = 1, term = 1;
  if (mean >= k) {
    for (double j = k - 1; j > 0 && term > 1e-18 * sum; --j) sum += term *= j / mean;
    const double fewer = log_poisson(k - 1, mean) + std::log(sum);
    return {fewer, std::log1p(-std::exp(fewer))};
  }
  for (double j = k + 1; term > 1e-18 * sum; ++j) sum += term *= mean / j;
  const double more = log_poisson(k, mean) + std::log(sum);
  return {std::log1p(-std::exp(more)), more};
}

double log_binomial(double k, double n, double p) {
  if (k == n) return n * std::log(p);
  if (k > n || p == 1) return -HUGE_VAL;
  if (k == 0) return n * std::log1p(-p);
  const double excess = std::fma(-n, p, k);
  return stirling_error(n) - stirling_error(k) - stirling_error(n - k) -
         deviance(k, Wide(n) * p, excess) - deviance(n - k, Wide(n) * (1 - p), -excess) -
         std::log(kTwoPi * k * ((n - k) / n)) / 2;
}

}  // namespace phasetype
