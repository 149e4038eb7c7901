// Sorts weighted intervals into the terms of a likelihood (fitting/censored_likelihood.cpp). An
// interval (a, b] is a survival function if b is infinite, a cdf if a is zero, and otherwise a
// difference of two tails. If b - a < kNarrow a, that difference would cancel, and a Gauss rule on
// the density f takes its place:
//
//   P(a < X <= b) = (b - a) (5 f(m - d) + 8 f(m) + 5 f(m + d)) / 18,
//
// where m is the middle and d = sqrt(0.15) (b - a).

#include "traces/observations.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/interrupt.hpp"

namespace phasetype {
namespace {

/// A width below this share of the lower end is narrow.
constexpr double kNarrow = 1e-4;

bool is_narrow(const Interval& each) { return each.upper - each.lower < kNarrow * each.lower; }

double node(const Interval& each, int k) {
  return each.lower + (each.upper - each.lower) * (0.5 + (k - 1) * std::sqrt(0.15));
}

/// Sorts so that it can be interrupted.
template <class Items, class Key>
void sort_by(Items& items, Key key) {
  Pacer pacer;
  std::ranges::stable_sort(items, [&](const auto& a, const auto& b) {
    pacer.advance(10);
    return key(a) < key(b);
  });
}

void make_distinct(std::vector<double>& times) {
  sort_by(times, [](double time) { return time; });
  times.erase(std::unique(times.begin(), times.end()), times.end());
}

std::size_t index_of(double time, const std::vector<double>& times) {
  return static_cast<std::size_t>(std::ranges::lower_bound(times, time) - times.begin());
}

void add_intervals(Terms& terms, const std::vector<Interval>& intervals, double sign) {
  std::vector<Interval> bounded;
  for (Interval each : intervals) {
    if (!((each.weight *= sign) > 0)) continue;
    if (each.upper == HUGE_VAL) {
      if (each.lower > 0) terms.beyond.add(each.lower, each.weight);
    } else if (each.lower <= 0) {
      terms.within.add(each.upper, each.weight);
    } else {
      bounded.push_back(each);
      if (!is_narrow(each)) terms.ends.insert(terms.ends.end(), {each.lower, each.upper});
      for (int k = 0; k < Terms::kNodes && is_narrow(each); ++k)
        terms.nodes.push_back(node(each, k));
    }
  }
  terms.beyond = sorted(std::move(terms.beyond));
  terms.within = sorted(std::move(terms.within));
  make_distinct(terms.ends);
  make_distinct(terms.nodes);
  Pacer pacer;
  for (const Interval& each : bounded) {
    pacer.advance(300);
    if (!is_narrow(each)) {
      terms.broad.push_back(
          {index_of(each.lower, terms.ends), index_of(each.upper, terms.ends), each.weight});
      continue;
    }
    terms.narrow.push_back({{}, each.upper - each.lower, each.weight});
    for (int k = 0; k < Terms::kNodes; ++k)
      terms.narrow.back().nodes[k] = index_of(node(each, k), terms.nodes);
  }
}

}  // namespace

Sample sorted(Sample sample) {
  std::vector<std::size_t> order(sample.size());
  std::iota(order.begin(), order.end(), 0);
  sort_by(order, [&](std::size_t i) { return sample.times[i]; });
  Sample result;
  for (std::size_t i : order) {
    if (result.size() == 0 || result.times.back() != sample.times[i])
      result.add(sample.times[i], 0);
    result.weights.back() += sample.weights[i];
  }
  return result;
}

Observations::Observations(Sample values, const std::vector<Interval>& intervals, bool discrete)
    : discrete(discrete) {
  seen.exact = std::move(values);
  add_intervals(seen, intervals, 1);
  add_intervals(windows, intervals, -1);
}

Observations Observations::size_biased(double share) const {
  Observations biased = *this;
  if (share == 0) return biased;
  Sample& values = biased.seen.exact;
  biased.bias = {share, values.mean()};
  for (std::size_t i = 0; i < values.size(); ++i)
    values.weights[i] *= 1 - share + share * values.times[i] / biased.bias.mean;
  return biased;
}

}  // namespace phasetype
