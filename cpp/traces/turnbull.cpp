// The nonparametric maximum-likelihood estimate of Turnbull (1976), as the masses p_k of cells.
// Each observed interval spreads its weight over its cells in proportion to p, which gives cell k
// the count n_k. The truncation windows do the same, which gives e_k. With c made-up values that
// follow the masses `model`, one step is
//
//   p_k <- p_k (n_k + c model_k) / (e_k + c p_k),
//
// after which p is scaled to sum to one. The extrapolation of Varadhan and Roland (2008) speeds the
// steps up, in the logarithms of p.
//
// Shapes: the masses and counts have one entry a cell. Cost: O(cells + pooled intervals) a step.

#include "traces/turnbull.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_map>
#include <utility>

#include "runtime/interrupt.hpp"
#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

constexpr int kMostTurnbullRounds = 400;
constexpr double kLeastMass = 1e-290;

/// In proportion to the exponentials of the numbers, with the sum one.
std::vector<double> masses_from_logs(std::vector<double> logs) {
  const double largest = std::ranges::max(logs);
  double sum = 0;
  for (double& entry : logs) sum += entry = std::max(std::exp(entry - largest), kLeastMass);
  for (double& entry : logs) entry /= sum;
  return logs;
}

}  // namespace

Stretches::Stretches(std::span<const Interval> intervals, std::size_t cells) : within_(cells) {
  if (cells == 0) refuse("an estimate needs at least one cell.");
  const auto cell_at = [](double place, std::size_t last) {
    return place > 0 ? static_cast<std::size_t>(std::min(place, static_cast<double>(last))) : 0;
  };
  std::unordered_map<std::size_t, std::size_t> numbers;
  std::vector<double> pulls;
  Pacer pacer;
  for (const auto& [start, end, weight] : intervals) {
    pacer.advance(100);
    const std::size_t last = cell_at(std::ceil(end) - 1, cells - 1), first = cell_at(start, last);
    if (first == last) {
      within_[last] += weight;
      continue;
    }
    const auto [entry, is_new] = numbers.try_emplace(first * cells + last, wide_.size());
    if (is_new) wide_.push_back({first, last, 0, 0, 0}), pulls.push_back(0);
    Pooled& pooled = wide_[entry->second];
    const double pull = weight / (end - start);
    pulls[entry->second] += pull;
    pooled.weight += weight;
    pooled.head += pull * (static_cast<double>(first) + 1 - start);
    pooled.tail += pull * (end - static_cast<double>(last));
  }
  for (std::size_t i = 0; i < wide_.size(); ++i)
    wide_[i].head /= pulls[i], wide_[i].tail /= pulls[i];
}

std::vector<double> Stretches::masses_of_wide(std::span<const double> masses) const {
  if (masses.size() != cells()) refuse("each cell needs one mass.");
  // Sums from the far end keep the digits of a far tail.
  std::vector<double> lasting(cells()), held;
  std::partial_sum(masses.rbegin(), masses.rend(), lasting.rbegin());
  held.reserve(wide_.size());
  for (const auto& [first, last, weight, head, tail] : wide_) {
    const double between = lasting[first + 1] - lasting[last];
    const double ends = head * masses[first] + tail * masses[last];
    held.push_back(std::max(between + ends, 1e-13 * lasting[first] + kLeastMass));
  }
  return held;
}

std::vector<double> Stretches::counts(std::span<const double> masses) const {
  const std::vector<double> held = masses_of_wide(masses);
  std::vector<double> opened(cells()), closed(cells()), counts(cells());
  for (std::size_t i = 0; i < wide_.size(); ++i) {
    const auto& [first, last, weight, head, tail] = wide_[i];
    const double share = weight / held[i];
    opened[first + 1] += share;
    closed[last] += share;
    counts[first] += share * head;
    counts[last] += share * tail;
  }
  double covering = 0;
  for (std::size_t k = 0; k < cells(); ++k) {
    covering += opened[k] - closed[k];
    counts[k] = masses[k] * (std::max(covering, 0.0) + counts[k]) + within_[k];
  }
  return counts;
}

double Stretches::loglik(std::span<const double> masses) const {
  const std::vector<double> held = masses_of_wide(masses);
  double sum = 0;
  for (std::size_t i = 0; i < wide_.size(); ++i) sum += wide_[i].weight * std::log(held[i]);
  for (std::size_t k = 0; k < cells(); ++k) {
    if (within_[k] != 0) sum += within_[k] * std::log(masses[k]);
  }
  return sum;
}

std::vector<double> self_consistent(const Stretches& values, const Stretches& windows,
                                    std::span<const double> model, double prior, double tolerance) {
  using CellMasses = std::vector<double>;
  const std::size_t cells = values.cells();
  if (model.size() != cells) refuse("each cell needs one mass.");
  const auto step = [&](const CellMasses& masses) {
    CellMasses logs = values.counts(masses);
    const CellMasses expected = windows.counts(masses);
    for (std::size_t k = 0; k < cells; ++k) {
      logs[k] = std::log(masses[k]) + std::log(logs[k] + prior * model[k] + kLeastMass) -
                std::log(expected[k] + prior * masses[k] + kLeastMass);
    }
    return masses_from_logs(std::move(logs));
  };
  const auto score = [&](const CellMasses& masses) {
    double made_up = 0;
    for (std::size_t k = 0; k < cells; ++k) made_up += model[k] * std::log(masses[k]);
    return values.loglik(masses) - windows.loglik(masses) + prior * made_up;
  };

  CellMasses masses = step(CellMasses(cells, 1 / static_cast<double>(cells))), first(cells),
             bend(cells);
  for (int round = 0; round < kMostTurnbullRounds; ++round) {
    checkpoint();
    const CellMasses once = step(masses), twice = step(once);
    double moved = 0, stride = 0, bending = 0;
    for (std::size_t k = 0; k < cells; ++k) {
      moved += std::abs(twice[k] - once[k]);
      first[k] = std::log(once[k] / masses[k]);
      bend[k] = std::log(twice[k] / once[k]) - first[k];
      stride += masses[k] * first[k] * first[k];
      bending += masses[k] * bend[k] * bend[k];
    }
    if (moved < tolerance || cells == 1) return twice;
    const CellMasses start = std::exchange(masses, twice);
    const double length = std::sqrt(stride / std::max(bending, kLeastMass));
    if (!(length > 1)) continue;
    const double floor = score(twice);
    for (const double reach : {std::min(length, 1e4), std::min(std::sqrt(length), 100.0)}) {
      CellMasses logs(cells);
      for (std::size_t k = 0; k < cells; ++k)
        logs[k] = std::log(start[k]) +
                  std::clamp(2 * reach * first[k] + reach * reach * bend[k], -3.0, 3.0);
      if (CellMasses leap = step(masses_from_logs(std::move(logs))); score(leap) >= floor) {
        masses = std::move(leap);
        break;
      }
    }
  }
  return masses;
}

}  // namespace phasetype
