#include <algorithm>
#include <functional>

#include "sampling/random_variates.hpp"
#include "tests/check.hpp"

namespace phasetype::tests {
namespace {

constexpr int kDraws = 400'000;

/// The share of draws at or below each point is within five standard errors of `cdf`.
void check_distribution(const std::function<double()>& draw, const std::vector<double>& points,
                        const std::function<double(double)>& cdf) {
  std::vector<double> draws(kDraws);
  std::ranges::generate(draws, draw);
  for (const double point : points) {
    const double p = cdf(point), error = std::sqrt(p * (1 - p) / kDraws);
    const auto below = std::ranges::count_if(draws, [&](double x) { return x <= point; });
    check_close(static_cast<double>(below) / kDraws, p, 5 * error / p);
  }
}

TEST(gamma_variates_have_their_distribution) {
  Stream stream({1, 2}, 0);
  check_distribution(
      [&] { return stream.gamma(1.5); }, {0.01, 0.3, 1, 3, 9},
      [](double x) { return std::erf(std::sqrt(x)) - std::sqrt(4 * x / M_PI) * std::exp(-x); });
  // So large a shape leaves the normal variate, whose tail starts at 3.65.
  check_distribution([&] { return (stream.gamma(1e14) - 1e14) / 1e7; }, {-3.9, -2, -0.1, 1, 3.7},
                     [](double x) { return std::erfc(-x / M_SQRT2) / 2; });
}

TEST(binomial_variates_have_their_distribution) {
  Stream stream({3, 4}, 0);
  for (const auto& [count, p] : {std::pair(300., 0.02), {40., 0.3}, {1000., 0.9}}) {
    const double mean = count * p, spread = std::sqrt(mean * (1 - p));
    const auto cdf = [n = count, q = p](double x) {
      double sum = 0;
      for (double k = 0; k <= x; ++k) {
        const double ways = std::lgamma(n + 1) - std::lgamma(k + 1) - std::lgamma(n - k + 1);
        sum += std::exp(ways + k * std::log(q) + (n - k) * std::log1p(-q));
      }
      return sum;
    };
    check_distribution([&, n = count, q = p] { return stream.binomial(n, q); },
                       {mean - 2 * spread, mean, mean + spread, mean + 3 * spread}, cdf);
  }
}

}  // namespace
}  // namespace phasetype::tests
