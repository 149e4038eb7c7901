// A quick test of whether the values of a trace depend on their neighbours. Each value x gets the
// score z = (m - x) / (m + x), where m is about the median. The scores are bounded, so no outlier
// decides. The two figures are
//
//   Corr(z_i, z_(i+1))   and   Var(z_1 + ... + z_100) / (100 Var(z)),
//
// which are 0 and 1 for independent values. Cost: O(1) a value.

#include "traces/autocorrelation.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace phasetype {
namespace {

constexpr std::size_t kFewestInOrder = 100, kInARow = 100, kFewestRuns = 20;

/// The median of up to 256 values at even steps, or if that is zero the largest of all.
double typical_value(std::span<const double> values) {
  std::vector<double> some;
  for (std::size_t i = 0; i < values.size(); i += 1 + values.size() / 256)
    some.push_back(values[i]);
  std::ranges::sort(some);
  const double median = some[(some.size() - 1) / 2] / 2 + some[some.size() / 2] / 2;
  return median > 0 ? median : std::ranges::max(values);
}

}  // namespace

std::optional<std::pair<double, double>> strong_dependence(std::span<const double> values) {
  const std::size_t count = values.size(), runs = count / kInARow;
  if (count < kFewestInOrder || std::ranges::is_sorted(values) ||
      std::ranges::is_sorted(values, std::greater{})) {
    return std::nullopt;
  }
  // Like ranks, these scores are bounded, so that no outlier decides. They lie around zero.
  const auto score = [half = typical_value(values) / 2](double x) {
    return (half - x / 2) / (half + x / 2);
  };
  double sum = 0, squares = 0, products = 0, last = 0, of_runs = 0, run_squares = 0;
  for (std::size_t start = 0; start < count; start += kInARow) {
    double run = 0;
    for (std::size_t i = start; i < std::min(start + kInARow, count); ++i) {
      const double next = score(values[i]);
      run += next;
      squares += next * next;
      products += next * std::exchange(last, next);
    }
    sum += run;
    if (start + kInARow <= count) of_runs += run, run_squares += run * run;
  }
  const auto n = static_cast<double>(count), m = static_cast<double>(runs);
  const double mean = sum / n, spread = squares / n - mean * mean;
  if (!(spread > 0)) return std::nullopt;
  products -= mean * (2 * sum - score(values[0]) - last);
  const double neighbours = (products / (n - 1) + mean * mean) / spread;
  const double inflation =
      runs < kFewestRuns
          ? NAN
          : std::max(run_squares / m - std::pow(of_runs / m, 2), 0.0) / kInARow / spread;
  if (std::abs(neighbours) > std::max(0.3, 5 / std::sqrt(n)) || inflation > 4)
    return std::pair(neighbours, inflation);
  return std::nullopt;
}

}  // namespace phasetype
