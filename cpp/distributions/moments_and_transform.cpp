// The moments and the Laplace transform of a phase-type distribution, from its generator. In
// continuous time, with the exit rates t,
//
//   E[X^k] = k! alpha (-T)^-k 1,   E[exp(-s X)] = mass at zero + alpha (s I - T)^-1 t.
//
// In discrete time, with N = (I - T)^-1, the factorial moments are
//
//   E[X (X - 1) ... (X - k + 1)] = k! alpha N (T N)^(k - 1) 1.
//
// The variance comes from the law of total variance over the first jump, since E[X^2] - E[X]^2
// cancels for a sharp model.
//
// Cost: one factorisation (distributions/resolvent.cpp), and one solve with a vector of p entries
// for each order.

#include "distributions/moments_and_transform.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/interrupt.hpp"
#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

double square(double x) { return x * x; }

double largest_of(const std::vector<double>& x) {
  double largest = 0;
  for (double value : x) largest = std::isnan(value) ? HUGE_VAL : std::max(largest, value);
  return largest;
}

template <class Scalar>
Transform transform_in(const Generator& g, Scalar s) {
  const Resolvent<Scalar> resolvent(g, s);
  std::vector<Scalar> time(g.alpha.begin(), g.alpha.end());
  resolvent.apply_to_row(time);
  Scalar value = g.mass_at_zero, total = 0;
  for (int i = 0; i < g.phases(); ++i) {
    value += time[i] * g.exits[i];
    total += time[i];
  }
  return {value, s * total, !resolvent.converges()};
}

}  // namespace

Series multiplied(const Series& a, const Series& b) {
  Series result(b.size());
  for (std::size_t i = 0; i < b.size(); ++i) {
    if (is_zero(a[i])) continue;
    for (std::size_t j = 0; i + j < b.size(); ++j) {
      if (!is_zero(b[j])) result[i + j] += a[i] * b[j];
    }
  }
  if (b.size() > 30) checkpoint();
  return result;
}

Series composed(const Series& a, const Series& b) {
  Series excess = b, result(b.size());
  excess[0] = 0;
  for (std::size_t k = b.size(); k-- > 0;) {
    result = multiplied(result, excess);
    result[0] = a[k];
  }
  return result;
}

Wide factorial(int n) {
  Wide product = 1;
  for (int k = 2; k <= n; ++k) product *= k;
  return product;
}

std::vector<Wide> raw_moments(const Series& series, bool discrete) {
  // x^k is the sum of (x choose j) times the number of maps from k things onto j.
  std::vector<Wide> raw{1}, onto{1};
  for (std::size_t k = 1; k < series.size(); ++k) {
    onto.push_back(0);
    Wide sum;
    for (std::size_t j = k; j >= (discrete ? 1 : k); --j) {
      onto[j] = (onto[j] + onto[j - 1]) * static_cast<double>(j);
      sum += onto[j] * series[j];
    }
    onto[0] = 0;
    raw.push_back(sum);
  }
  return raw;
}

double about_mean(const std::vector<Wide>& raw, int order, Wide deviation, Wide unit) {
  Wide sums[2], factor = 1;  // of the positive and the negative terms
  for (int k = 0; k <= order; ++k) {
    sums[k % 2] += factor * raw[order - k];
    factor *= raw[1] * ((order - k) / (k + 1.0));
  }
  const Wide size = distance(sums[0], sums[1]);
  if (std::max(size, power(deviation, order)) < sums[0] * 1e-5) return NAN;
  return (sums[0] < sums[1] ? -1 : 1) * static_cast<double>(size / power(unit, order));
}

Transform transform_of(const Generator& generator, Complex s) {
  return s.imag() == 0 ? transform_in(generator, s.real()) : transform_in(generator, s);
}

std::vector<double> Moments::means() const {
  std::vector<double> x(generator_.phases(), 1.0);
  resolvent_.apply_to_column(x);
  return x;
}

double Moments::expectation(const std::vector<double>& by_phase) const {
  double sum = 0;
  for (int i = 0; i < generator_.phases(); ++i) {
    if (generator_.alpha[i] > 0) sum += generator_.alpha[i] * by_phase[i];
  }
  return sum;
}

/// With N the resolvent at zero, entry k is alpha N^k 1, or alpha N (J N)^(k - 1) 1.
Series Moments::series(int order) const {
  Series result{1};
  std::vector<double> x(generator_.phases(), 1.0), stepped(x.size());
  Wide scale = 1;  // a moment within range may follow lower ones that are not
  Pacer pacer;
  for (int k = 1; k <= order; ++k) {
    if (generator_.discrete && k > 1) {
      for (int i = 0; i < generator_.phases(); ++i) {
        stepped[i] = 0;
        for (const auto& jump : generator_.jumps[i]) stepped[i] += jump.value * x[jump.column];
      }
      std::swap(x, stepped);
    }
    resolvent_.apply_to_column(x);
    const double largest = largest_of(x);
    if (largest == 0 || largest == HUGE_VAL) {
      result.resize(order + 1, largest);
      break;
    }
    for (double& value : x) value /= largest;
    scale *= largest;
    result.push_back(scale * expectation(x));
    pacer.advance(resolvent_.size());
  }
  return result;
}

Wide Moments::variance() const {
  // The law of total variance over each jump, since E[X^2] - E[X]^2 cancels for sharp models.
  const Generator& g = generator_;
  std::vector<double> mean = means(), spread(g.phases());
  const double longest = largest_of(mean);
  if (longest == 0 || longest == HUGE_VAL) return longest;
  const double unit = std::ldexp(1.0, std::ilogb(longest));
  for (double& value : mean) value /= unit;
  for (int i = 0; i < g.phases(); ++i) {
    double after = 0;  // mean time left on leaving phase i
    for (const auto& jump : g.jumps[i]) after += jump.value / g.rates[i] * mean[jump.column];
    spread[i] = (g.discrete ? 0 : 1 / (g.rates[i] * unit) / unit) + g.exits[i] * square(after);
    for (const auto& jump : g.jumps[i]) spread[i] += jump.value * square(mean[jump.column] - after);
  }
  resolvent_.apply_to_column(spread);
  const double overall = expectation(mean);
  for (int i = 0; i < g.phases(); ++i) spread[i] += square(mean[i] - overall);
  return Wide(expectation(spread) + g.mass_at_zero * square(overall)) * unit * unit;
}

double Moments::longest_mean() const { return largest_of(means()); }

double Moments::mean_jumps() const {
  std::vector<double> x;
  for (int i = 0; i < generator_.phases(); ++i) x.push_back(generator_.leaving(i));
  resolvent_.apply_to_column(x);
  return expectation(x);
}

std::pair<std::vector<double>, Wide> Moments::occupancy(int order) const {
  std::vector<double> x = generator_.alpha;
  Wide scale = 1;
  Pacer pacer;
  for (int k = 0; k < order; ++k) {
    resolvent_.apply_to_row(x);
    const double sum = std::accumulate(x.begin(), x.end(), 0.0);
    if (!std::isfinite(sum)) refuse("the model's mean is beyond the range of doubles.");
    for (double& value : x) value /= sum;
    scale *= sum;
    pacer.advance(resolvent_.size());
  }
  return {x, scale};
}

}  // namespace phasetype
