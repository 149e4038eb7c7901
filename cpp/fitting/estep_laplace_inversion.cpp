// The likelihood of a chain and its E-step, by inversion of its Laplace transform
//
//   F(z) = sum_i alpha_i prod_{j >= i} rate_j / (rate_j + z).
//
// Bromwich's integral is taken by the midpoint rule along a hyperbola (Weideman and Trefethen
// 2007):
//
//   z(u) = scale (1 - sin(angle) cosh u + i cos(angle) sinh u),   u_k = (k + 1/2) step,
//   f(t) = Re sum_{k >= 0} step z'(u_k) / (pi i) exp(z(u_k) t) F(z(u_k)).
//
// This file chooses the hyperbola and combines the terms of censored values. The sums over the
// nodes are in simd/bromwich_integral.hpp.
//
// Shapes: the table has one complex entry for each node and distinct time, and there are at most
// kMostRows times. The results have p entries.

#include "fitting/estep_laplace_inversion.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "runtime/interrupt.hpp"
#include "runtime/underflow.hpp"
#include "simd/dispatch.hpp"

namespace phasetype {
namespace {

constexpr std::size_t kMostRows = 4096;
/// The hyperbola's scale, times the last time.
constexpr double kReach = 1.5;
/// A tilt multiplies errors by E[exp(tilt X)], which it keeps below this.
constexpr double kMostAmplified = 20;

/// 2 pi over the step, for an error of exp(-digits). The rule's error is exp(-frequency * a) from
/// the side of the imaginary axis, which the asymptote leaves at the angle a. From the side of the
/// poles it is exp(-frequency * (b - a)) / cos(b)^phases, at the best angle b.
double frequency_for(int phases, double digits) {
  double frequency = 2 * digits;
  for (int round = 0; round < 6; ++round) {
    const double slope = frequency / phases;
    frequency = (2 * digits + phases / 2.0 * std::log1p(slope * slope)) / std::atan(slope);
  }
  return frequency;
}

std::vector<double> united(std::initializer_list<const std::vector<double>*> lists) {
  std::vector<double> times;
  for (const auto* list : lists) {
    const auto middle = times.insert(times.end(), list->begin(), list->end());
    std::inplace_merge(times.begin(), middle, times.end());
  }
  times.erase(std::unique(times.begin(), times.end()), times.end());
  return times;
}

void weigh_rows(Contour& contour, const Sample& sample) {
  for (std::size_t i = 0; i < sample.size(); ++i) {
    contour.weights[contour.row_of(sample.times[i])] += sample.weights[i];
    contour.exposure += sample.weights[i] * sample.times[i];
  }
}

struct Tilt {
  double rate = 0, amplified = 1;
};

/// Inverting exp(tilt t) f(t) keeps the far tail above the error.
Tilt tilt_for(const Chain& chain, double last_time) {
  const double slowest = std::ranges::min(chain.rates);
  for (double gap = std::max(6 / last_time, slowest / 100); gap < slowest; gap *= 3) {
    const double tilt = slowest - gap;
    double amplified = 0;
    for (int k = 0; k < chain.phases(); ++k)
      amplified = (amplified + chain.alpha[k]) * (chain.rates[k] / (chain.rates[k] - tilt));
    if (amplified < kMostAmplified) return {tilt, amplified};
  }
  return {};
}

ContourPass inverted(const Contour& contour, const Chain& chain, const double* entries, double tilt,
                     ContourLikelihood::Work& work) {
  const std::size_t count = contour.weights.size(), p = chain.rates.size();
  const std::size_t size = (count + 2 * p) * kMaxLanes + 2 * p * contour.nodes.size();
  if (work.kernel.size() < size) work.kernel.resize(size);
  if (work.values.size() < count) work.values.resize(count), work.shares.resize(count);
  ContourPass pass{chain.phases(),
                   entries,
                   chain.rates.data(),
                   tilt,
                   static_cast<int>(contour.rows.size()),
                   static_cast<int>(count),
                   contour.rows.data(),
                   contour.nodes.data(),
                   contour.table.data(),
                   contour.table.size(),
                   contour.weights.data(),
                   contour.scales.data(),
                   work.kernel.data(),
                   work.values.data(),
                   work.shares.data(),
                   0,
                   0};
  kernels().contour_values(pass);
  pass.log_sum -= tilt * contour.exposure;
  return pass;
}

}  // namespace

Contour::Contour(std::vector<double> ascending, int phases, double error)
    : times(std::move(ascending)),
      weights((times.size() + kMaxLanes - 1) / kMaxLanes * kMaxLanes),
      scales(weights.size()) {
  const double digits = -std::log(error), frequency = frequency_for(phases, digits + kReach);
  const double angle = (digits + 2 * kReach) / frequency, step = 2 * std::numbers::pi / frequency;
  const double scale = kReach / times.back();
  const double sine = scale * std::sin(angle), cosine = scale * std::cos(angle);
  AlignedVector<double> factors;
  for (std::size_t size = 0;;) {
    const double first = (static_cast<double>(rows.size()) * kContourNodes + 0.5) * step;
    const double decay = sine * std::cosh(first) - scale;
    const auto alive =
        std::ranges::partition_point(times, [&](double time) { return decay * time < digits + 3; });
    if (alive == times.begin()) {
      table.resize(size);
      break;
    }
    rows.push_back(static_cast<int>(alive - times.begin()));
    size += 2 * kContourNodes * static_cast<std::size_t>(rows.back());
    const std::size_t at = nodes.size();
    nodes.resize(at + 2 * kContourNodes);
    factors.resize(nodes.size());
    for (std::size_t k = 0; k < kContourNodes; ++k) {
      const double grown = std::exp(first + static_cast<double>(k) * step);
      const double cosh = (grown + 1 / grown) / 2, sinh = (grown - 1 / grown) / 2;
      nodes[at + k] = scale - sine * cosh;
      nodes[at + kContourNodes + k] = cosine * sinh;
      factors[at + k] = step / std::numbers::pi * cosine * cosh;  // step z'(u) / (pi i)
      factors[at + kContourNodes + k] = step / std::numbers::pi * sine * sinh;
    }
  }
  const UnderflowMode mode(Underflow::to_zero);
  double* next = table.data();
  for (std::size_t block = 0; block < rows.size(); ++block) {
    const std::size_t at = 2 * kContourNodes * block;
    kernels().contour_block(&nodes[at], &factors[at], times.data(), rows[block], next);
    next += 2 * kContourNodes * rows[block];
  }
}

std::size_t Contour::row_of(double time) const {
  return static_cast<std::size_t>(std::ranges::lower_bound(times, time) - times.begin());
}

bool ContourLikelihood::suits(const Terms& terms) {
  double first = HUGE_VAL, last = 0;
  std::size_t rows = 0;
  for (const auto* times :
       {&terms.exact.times, &terms.beyond.times, &terms.within.times, &terms.ends, &terms.nodes}) {
    if (times->empty()) continue;
    first = std::min(first, times->front()), last = std::max(last, times->back());
    rows += times->size();
  }
  return rows <= kMostRows && first > 1e-100 && last < 1e100 && last < 1e20 * first;
}

ContourLikelihood::ContourLikelihood(const Terms& terms, int phases, double error)
    : terms_(terms), error_(error) {
  const auto rows_of = [](const Contour& contour, const std::vector<double>& times) {
    std::vector<std::size_t> rows;
    for (double time : times) rows.push_back(contour.row_of(time));
    return rows;
  };
  if (auto times = united({&terms.exact.times, &terms.nodes}); !times.empty()) {
    Contour& contour = densities_.emplace(std::move(times), phases, error);
    weigh_rows(contour, terms.exact);
    for (std::size_t n = 0; n < contour.times.size(); ++n) contour.scales[n] = 1 / contour.times[n];
    nodes_ = rows_of(contour, terms.nodes);
    last_time_ = contour.times.back();
  }
  if (auto times = united({&terms.beyond.times, &terms.within.times, &terms.ends});
      !times.empty()) {
    Contour& contour = tails_.emplace(std::move(times), phases, error);
    weigh_rows(contour, terms.beyond);
    std::fill_n(contour.scales.begin(), contour.times.size(), 1.0);
    ends_ = rows_of(contour, terms.ends);
    within_ = rows_of(contour, terms.within.times);
    last_time_ = std::max(last_time_, contour.times.back());
  }
}

ContourLikelihood::Value ContourLikelihood::evaluate(const Chain& chain, Work& work,
                                                     ChainSums& sums) const {
  const UnderflowMode mode(Underflow::to_zero);
  const auto p = static_cast<std::size_t>(chain.phases());
  const auto [tilt, amplified] = tilt_for(chain, last_time_);
  double loglik = 0, doubt = 0;
  sums.entry_density.assign(p, 0);
  sums.holding.assign(p, 0);
  if (densities_) {
    const ContourPass pass = inverted(*densities_, chain, chain.alpha.data(), tilt, work);
    loglik = pass.log_sum, doubt = pass.doubt;
    if (!(doubt * error_ < 1)) return {NAN, HUGE_VAL};
    for (const auto& [nodes, width, weight] : terms_.narrow) {
      const double middle = terms_.nodes[nodes[1]];
      double factors[Terms::kNodes], mean = 0;
      for (int k = 0; k < Terms::kNodes; ++k) {
        factors[k] = Terms::kNodeWeights[k] * std::exp(tilt * (middle - terms_.nodes[nodes[k]]));
        mean += factors[k] * pass.values[nodes_[nodes[k]]];
      }
      loglik += weight * (std::log(mean * width) - tilt * middle);
      doubt += weight / (mean * middle);
      for (int k = 0; k < Terms::kNodes; ++k)
        pass.shares[nodes_[nodes[k]]] += weight * factors[k] / mean;
    }
    kernels().contour_slopes(pass, sums.entry_density.data(), sums.holding.data());
  }
  if (!tails_) return {loglik, doubt * amplified * error_};

  // P(X > t) is the density of the same chain, entered at each phase by the mean time spent there.
  work.entries.resize(p), work.entry_density.resize(p), work.holding.resize(p);
  double passing = 0, certain = 0;
  for (std::size_t k = 0; k < p; ++k)
    work.entries[k] = (passing += chain.alpha[k]) / chain.rates[k];
  const ContourPass pass = inverted(*tails_, chain, work.entries.data(), tilt, work);
  loglik += pass.log_sum, doubt += pass.doubt;
  if (!(doubt * error_ < 1)) return {NAN, HUGE_VAL};
  for (std::size_t i = 0; i < within_.size(); ++i) {
    const double fall = std::exp(-tilt * terms_.within.times[i]), weight = terms_.within.weights[i];
    const double probability = 1 - fall * pass.values[within_[i]];
    loglik += weight * std::log(probability);
    certain += weight / probability;
    doubt += weight * fall / probability;
    pass.shares[within_[i]] -= weight * fall / probability;
  }
  for (const auto& [lower, upper, weight] : terms_.broad) {
    const double start = terms_.ends[lower], width = terms_.ends[upper] - start;
    const double fall = tilt > 0 ? std::exp(-tilt * width) : 1;
    const double difference = pass.values[ends_[lower]] - fall * pass.values[ends_[upper]];
    const double share = weight / difference;
    loglik += weight * (std::log(difference) - tilt * start);
    // The rule's error is smooth in time, so most of it cancels between close ends. Rounding's not.
    doubt += share * (std::min(1.0, width * (30 / start + tilt)) + 1e-15 / error_);
    pass.shares[ends_[lower]] += share;
    pass.shares[ends_[upper]] -= share * fall;
  }
  kernels().contour_slopes(pass, work.entry_density.data(), work.holding.data());
  double later = certain;
  for (std::size_t k = p; k-- > 0;) {
    later += work.entry_density[k] / chain.rates[k];
    sums.entry_density[k] += later;
    sums.holding[k] += work.holding[k] + work.entries[k] * chain.rates[k] * later;
  }
  return {loglik, std::isfinite(loglik) ? doubt * amplified * error_ : HUGE_VAL};
}

}  // namespace phasetype
