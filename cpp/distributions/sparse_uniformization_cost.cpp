// A prediction of the work of distributions/sparse_uniformization.cpp, so that a hopeless call is
// refused at once. It estimates the steps between which each phase holds mass, from the moments
// alpha (I - P)^-r of the steps at which it is occupied. It then adds up the cost of those phases.

#include "distributions/sparse_uniformization_cost.hpp"

#include <algorithm>
#include <cmath>

#include "distributions/resolvent.hpp"
#include "runtime/interrupt.hpp"

namespace phasetype {
namespace {

/// Mass is dropped at exp(-kDepth). In Wide numbers only exact zeros are.
constexpr double kDepth = 690, kWideDepth = 1e6;
/// The order of the moments that place the end of a phase's occupation.
constexpr int kLateOrder = 16;

/// The steps between which a phase holds mass.
struct Occupation {
  double from = HUGE_VAL, to = 0;
};

/// The fewest jumps that lead to each phase.
std::vector<double> jumps_from_start(const Generator& generator) {
  std::vector<double> jumps(generator.phases(), HUGE_VAL);
  std::vector<int> queue;
  for (int i = 0; i < generator.phases(); ++i) {
    if (generator.alpha[i] > 0) jumps[i] = 0, queue.push_back(i);
  }
  for (std::size_t at = 0; at < queue.size(); ++at) {
    for (const auto& jump : generator.jumps[queue[at]]) {
      if (jumps[jump.column] < HUGE_VAL) continue;
      jumps[jump.column] = jumps[queue[at]] + 1;
      queue.push_back(jump.column);
    }
  }
  return jumps;
}

/// With m_r = alpha (I - P)^-(r + 1), the steps at which a phase is occupied, weighted by their
/// r-th rising power, have the mean mu_r = (r + 1) m_(r + 1) / m_r and a variance of about
/// mu_r theta_r, where theta_r = mu_(r + 1) - mu_r - 1. We take them to be gamma distributed, so
/// that the mass falls by exp(-L) at the x mu with x - 1 - log x = L theta / mu. The order 0 places
/// the first of these points. A high order places the second, since it sees the last wave alone.
std::vector<Occupation> occupations(const Generator& generator, double rate, bool wide) {
  const Resolvent<double> resolvent(generator);
  const std::vector<double> earliest = jumps_from_start(generator);
  const int p = generator.phases();
  std::vector<Occupation> spans(p);
  std::vector<double> moment = generator.alpha, next, depths(p), means(p);
  resolvent.apply_to_row(moment);
  for (int i = 0; i < p; ++i)
    depths[i] = wide ? kWideDepth : kDepth + std::log(std::min(moment[i] * rate, 1.0));

  for (int r = 0; r <= kLateOrder + 1; ++r, moment.swap(next)) {
    checkpoint();
    const double largest = *std::ranges::max_element(moment);
    for (double& value : moment) value /= largest;
    next = moment;
    resolvent.apply_to_row(next);
    for (int i = 0; i < p; ++i) {
      const double mean = means[i], later = (r + 1) * rate * (next[i] / moment[i]);
      means[i] = later;
      if (!(r > 0 && moment[i] > 1e-290 && later < HUGE_VAL && depths[i] > 0)) continue;
      const double c = depths[i] * std::max(later - mean - 1, 0.0) / mean;
      const double root = std::sqrt(2 * c);
      if (r == 1) spans[i].from = std::max(earliest[i], mean * std::exp(-root - c / 3));
      spans[i].to = mean * (1 + root + 2 * c / 3);
    }
  }
  return spans;
}

/// Mass lasts at least as long as the slowest phase, or the fastest exit, takes to drain it.
double least_life(const Generator& generator, double rate) {
  double slowest = *std::ranges::max_element(generator.exits);
  for (int i = 0; i < generator.phases(); ++i) slowest = std::min(slowest, generator.leaving(i));
  return kDepth / -std::log1p(-std::min(slowest / rate, 1.0));
}

}  // namespace

double affordable_steps(const Generator& generator, double rate, bool wide, double step_work,
                        double work, double steps) {
  if (!is_quick_to_factorise(generator, 3e8)) {
    steps = std::min(steps, work / step_work);
    return generator.formed() && !wide && least_life(generator, rate) < steps ? HUGE_VAL : steps;
  }
  const std::vector<Occupation> spans = occupations(generator, rate, wide);
  const double life = std::ranges::max(spans, {}, &Occupation::to).to;
  for (double step = 0, stride; step < life; step += stride) {
    if (step >= steps) return steps;
    checkpoint();
    stride = 100 + step / 16;
    const auto idle = [&, middle = step + stride / 2](int i) {
      return middle < spans[i].from || middle > spans[i].to;
    };
    int first = 0, end = generator.phases();
    while (first < end && idle(first)) ++first;
    while (first < end && idle(end - 1)) --end;
    const auto& starts = generator.jumps.starts;
    const auto each = static_cast<double>(end - first + starts[end] - starts[first]);
    if (each * stride > work) return std::min(step + work / each, steps);
    work -= each * stride;
  }
  return HUGE_VAL;
}

}  // namespace phasetype
