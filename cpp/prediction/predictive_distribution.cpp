// The posterior predictive distribution of a quantity X, as the average over M posterior draws
// (Ausín, Wiper and Lillo 2001):
//
//   P(X <= x | data) = 1 / M sum_m P(X <= x | draw m).
//
// A quantile is found from that average by false position. Shapes: a result for each draw is M x
// points. Cost: M evaluations for each point.

#include "prediction/predictive_distribution.hpp"

#include <algorithm>
#include <cmath>

#include "distributions/mass_at_zero.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/refuse.hpp"

namespace phasetype::prediction {
namespace {

constexpr std::size_t kChunk = 32;
/// The relative error in its tail probability at which a quantile is found.
constexpr double kMatch = 1e-8;

std::unique_ptr<ConditionalDistribution> conditional_of(Subject subject, const Draw& draw) {
  switch (subject) {
    case Subject::service_time:
      return service_time(draw);
    case Subject::number_in_system:
      return number_in_system(draw);
    case Subject::waiting_time:
      return delay(draw, Delay::waiting);
    case Subject::sojourn_time:
      return delay(draw, Delay::sojourn);
    default:
      return delay(draw, Delay::busy);
  }
}

/// The least x at which `read(function, x)` has passed `level`. It brackets the smaller tail's
/// logarithm from `guess`, and closes in by the Illinois form of false position.
double quantile(const std::function<double(PredictiveFunction, double)>& read,
                PredictiveFunction function, double level, double guess, bool discrete) {
  if (!(level >= 0 && level <= 1)) return NAN;
  const bool lower = function == PredictiveFunction::cdf;
  if (level == (lower ? 1 : 0)) return HUGE_VAL;
  if (inside_atom(lower, level, read(PredictiveFunction::cdf, 0), read(PredictiveFunction::sf, 0)))
    return 0;
  if (level > 0.5) {
    function =
        function == PredictiveFunction::sf ? PredictiveFunction::cdf : PredictiveFunction::sf;
    level = 1 - level;
  }
  const auto passed = [&](double x) {
    const double ratio = std::log(read(function, x)) - std::log(level);
    return function == PredictiveFunction::sf ? -ratio : ratio;
  };
  double low = 0, at_low = passed(0), high = discrete ? std::ceil(guess) : guess;
  if (at_low >= 0) return 0;
  double at_high = passed(high);
  for (double stride = 2; at_high < 0; stride *= 2) {
    low = high, at_low = at_high;
    at_high = passed(high *= stride);
  }
  for (int side = 0, repeats = 0; high - low > std::max(1e-10 * high, discrete ? 1 : 1e-320);) {
    if (!discrete && at_high < kMatch) break;
    double x = std::lerp(low, high, at_low / (at_low - at_high));
    if (!(x > low && x < high) || repeats > 3) {
      x = low > 0 ? std::sqrt(low) * std::sqrt(high) : high / 16;
    }
    if (discrete) x = std::clamp(std::round(x), low + 1, high - 1);
    if (!(x > low && x < high)) break;
    const double at = passed(x);
    if (!discrete && std::abs(at) < kMatch) return x;
    const int moved = at < 0 ? -1 : 1;
    repeats = moved == side ? repeats + 1 : 0;
    side = moved;
    (at < 0 ? low : high) = x;
    (at < 0 ? at_low : at_high) = at;
    if (repeats > 0 && repeats <= 3) (at < 0 ? at_high : at_low) /= 2;
  }
  return high;
}

}  // namespace

PredictiveDistribution::PredictiveDistribution(Subject subject, const std::vector<Draw>& draws,
                                               Team& team)
    : conditionals_(draws.size()), discrete_(subject == Subject::number_in_system) {
  if (draws.empty()) refuse("a prediction needs at least one draw.");
  team.run(size(),
           [&](std::size_t i, int) { conditionals_[i] = conditional_of(subject, draws[i]); });
}

double PredictiveDistribution::read(std::size_t draw, PredictiveFunction function, double x) const {
  if (std::isnan(x)) return x;
  if (x < 0) return function == PredictiveFunction::sf;
  if (x == HUGE_VAL) return function == PredictiveFunction::cdf;
  if (discrete_ && function == PredictiveFunction::density && x != std::floor(x)) return 0;
  const double value = conditionals_[draw]->read(function, discrete_ ? std::floor(x) : x);
  return function == PredictiveFunction::density ? value : std::min(value, 1.0);
}

std::vector<double> PredictiveDistribution::average(PredictiveFunction function,
                                                    std::span<const double> points,
                                                    Team& team) const {
  std::vector<double> total(points.size());
  std::vector<std::vector<double>> parts(team.size());
  const auto work = [&](std::size_t chunk, int member) {
    parts[member].assign(points.size(), 0);
    Pacer pacer;
    for (std::size_t i = chunk * kChunk; i < std::min(size(), (chunk + 1) * kChunk); ++i) {
      for (std::size_t j = 0; j < points.size(); ++j) {
        parts[member][j] += read(i, function, points[j]);
        pacer.advance(5000);
      }
    }
  };
  team.run_ordered((size() + kChunk - 1) / kChunk, work, [&](std::size_t, int member) {
    for (std::size_t j = 0; j < points.size(); ++j) total[j] += parts[member][j];
  });
  for (double& sum : total) sum /= static_cast<double>(size());
  return total;
}

std::vector<double> PredictiveDistribution::quantiles(PredictiveFunction function,
                                                      std::span<const double> levels,
                                                      Team& team) const {
  const auto averaged = [&](PredictiveFunction asked, double x) {
    return average(asked, {&x, 1}, team)[0];
  };
  const double guess = conditionals_[size() / 2]->typical();
  std::vector<double> found;
  for (const double level : levels) {
    checkpoint();
    found.push_back(quantile(averaged, function, level, guess, discrete_));
  }
  return found;
}

std::vector<double> PredictiveDistribution::tabulate(
    std::span<const double> points, Team& team,
    const std::function<double(std::size_t, double)>& entry) const {
  std::vector<double> table(size() * points.size());
  team.run(size(), [&](std::size_t i, int) {
    Pacer pacer;
    for (std::size_t j = 0; j < points.size(); ++j) {
      table[i * points.size() + j] = entry(i, points[j]);
      pacer.advance(5000);
    }
  });
  return table;
}

std::vector<double> PredictiveDistribution::each(PredictiveFunction function,
                                                 std::span<const double> points, Team& team) const {
  return tabulate(points, team, [&](std::size_t i, double x) { return read(i, function, x); });
}

std::vector<double> PredictiveDistribution::each_quantile(PredictiveFunction function,
                                                          std::span<const double> levels,
                                                          Team& team) const {
  return tabulate(levels, team, [&](std::size_t i, double level) {
    const auto own = [&](PredictiveFunction asked, double x) { return read(i, asked, x); };
    return quantile(own, function, level, conditionals_[i]->typical(), discrete_);
  });
}

}  // namespace phasetype::prediction
