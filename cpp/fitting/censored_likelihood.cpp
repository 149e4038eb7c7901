// The log-likelihood of exact and censored values, for any family. Each term, with its weight, is
//
//   log f(t)                  for a value that is exactly t,
//   log P(X > t)              for one that is censored on the right,
//   log P(X <= t)             for one that is censored on the left,
//   log P(a < X <= b)         for one in an interval.
//
// The last is a difference in whichever tail is smaller. For a narrow interval it is a three-point
// Gauss rule on f. Truncation windows are terms of the same kinds, which the caller subtracts.

#include "fitting/censored_likelihood.hpp"

#include "runtime/interrupt.hpp"

namespace phasetype {
namespace {

/// Signed weights of one quantity at a table of times.
class Shares {
 public:
  Shares(Quantity quantity, const std::vector<double>& times, StatisticsAccumulator& accumulator)
      : logs(times.empty() ? times : accumulator.logarithms(quantity, times)),
        weights(times.size()),
        quantity_(quantity),
        times_(times) {}

  /// False if a part of them is out of range.
  bool add_to(StatisticsAccumulator& accumulator) const {
    bool in_range = true;
    for (double sign : {1.0, -1.0}) {
      Sample part;
      for (std::size_t i = 0; i < times_.size(); ++i) {
        if (sign * weights[i] > 0) part.add(times_[i], sign * weights[i]);
      }
      if (part.size() > 0) in_range &= std::isfinite(accumulator.add(quantity_, part, sign));
    }
    return in_range;
  }

  const std::vector<double> logs;
  std::vector<double> weights;

 private:
  Quantity quantity_;
  const std::vector<double>& times_;
};

/// The intervals with two ends. Calls visit(weight, log probability) for each.
struct Bounded {
  template <class Visit>
  Bounded(const Terms& terms, StatisticsAccumulator& accumulator, Visit visit)
      : below(Quantity::absorbed, terms.ends, accumulator),
        above(Quantity::survival, terms.ends, accumulator),
        density(Quantity::density, terms.nodes, accumulator) {
    Pacer pacer;
    for (const auto& [lower, upper, weight] : terms.broad) {
      // The smaller tail cancels less.
      const bool early = below.logs[upper] < above.logs[lower];
      Shares& tail = early ? below : above;
      const std::size_t whole = early ? upper : lower, rest = early ? lower : upper;
      const double kept = -std::expm1(tail.logs[rest] - tail.logs[whole]);
      visit(weight, kept > 0 ? tail.logs[whole] + std::log(kept) : -HUGE_VAL);
      tail.weights[whole] += weight / kept;
      tail.weights[rest] -= weight * (1 - kept) / kept;
      pacer.advance(100);
    }
    for (const auto& [nodes, width, weight] : terms.narrow) {
      const double middle = density.logs[nodes[1]];
      double parts[Terms::kNodes], sum = 0;
      for (int k = 0; k < Terms::kNodes; ++k) {
        sum += parts[k] =
            Terms::kNodeWeights[k] * std::exp(std::min(density.logs[nodes[k]] - middle, 700.0));
      }
      visit(weight, middle + std::log(sum) + std::log(width));
      for (int k = 0; k < Terms::kNodes; ++k) density.weights[nodes[k]] += weight * parts[k] / sum;
      pacer.advance(100);
    }
  }

  Shares below, above, density;
};

}  // namespace

double add_terms(const Terms& terms, StatisticsAccumulator& accumulator) {
  double loglik = 0;
  if (terms.exact.size() > 0) loglik += accumulator.add(Quantity::density, terms.exact, 1);
  if (terms.beyond.size() > 0) loglik += accumulator.add(Quantity::survival, terms.beyond, 1);
  if (terms.within.size() > 0) loglik += accumulator.add(Quantity::absorbed, terms.within, 1);
  const Bounded bounded(terms, accumulator,
                        [&](double weight, double log) { loglik += weight * log; });
  const bool usable = std::isfinite(loglik) && bounded.below.add_to(accumulator) &&
                      bounded.above.add_to(accumulator) && bounded.density.add_to(accumulator);
  return usable ? loglik : -HUGE_VAL;
}

double weight_before_truncation(const Terms& windows, StatisticsAccumulator& accumulator) {
  double total = 0;
  const auto add = [&](double weight, double log) {
    total += weight * std::exp(std::min(-log, 300.0));
  };
  for (const Sample* sample : {&windows.beyond, &windows.within}) {
    const Shares tail(sample == &windows.beyond ? Quantity::survival : Quantity::absorbed,
                      sample->times, accumulator);
    for (std::size_t i = 0; i < sample->size(); ++i) add(sample->weights[i], tail.logs[i]);
  }
  const Bounded bounded(windows, accumulator, add);
  return total;
}

}  // namespace phasetype
