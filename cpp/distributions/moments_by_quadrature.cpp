// The moments, losses and transform of a model that is too large to factorise. With S(x) = P(X >
// x),
//
//   E[max(X - x, 0)^r] / r! = integral over u > 0 of u^(r - 1) S(x + u) / (r - 1)!,
//   1 - E[exp(-s X)] = s times the integral of exp(-s x) S(x).
//
// The first is E[X^r] / r! at x = 0. In discrete time, sums take the place of the integrals.

#include "distributions/moments_by_quadrature.hpp"

#include "distributions/gauss_legendre.hpp"
#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

constexpr std::size_t kReadings = 4000;
constexpr double kNegligible = 1e-17, kMaxTerms = 1e8;

Wide survival(Evaluator& evaluator, double time) {
  const Evaluation evaluation = evaluator.read(Quantity::survival, time, true);
  return evaluation.halvings > 0 ? 0 : evaluation.value;
}

/// Calls add(n, P(X = n), P(X > n)) for n = 0, 1, ... until it returns true.
template <class Add>
void sum_terms(const Law& law, Add add) {
  const std::unique_ptr<Evaluator> evaluator = law.evaluator(kReadings);
  const auto too_long = [] {
    refuse<LimitError>(
        "this discrete model is too large to factorise, and its tail is too long to sum: the ",
        "limit is 1e+08 terms. Use parts with fewer phases.");
  };
  if (1e-12 < static_cast<double>(survival(*evaluator, kMaxTerms / 2)) / law.outline.positive)
    too_long();
  Pacer pacer;
  for (double n = 0; n < kMaxTerms; ++n) {
    const Wide mass = n == 0 ? law.outline.atom : evaluator->read(Quantity::density, n, true).value;
    const Wide later = survival(*evaluator, n);
    if (add(n, mass, later) || is_zero(later)) return;
    pacer.advance(1000);
  }
  too_long();
}

/// E[X choose k] is the sum of (n choose k - 1) P(X > n).
Series summed_series(const Law& law, int order) {
  Series sums(order + 1);
  sums[0] = 1;
  const double horizon = law.horizon();
  sum_terms(law, [&](double n, Wide, Wide later) {
    Wide term = later, rest = later * horizon;
    bool done = true;
    for (int k = 1; k <= order; ++k) {
      sums[k] += term;
      done &= rest < sums[k] * kNegligible;
      term *= (n - k + 1) / k;
      rest *= (n + order * horizon) / k;
    }
    return done;
  });
  return sums;
}

Transform summed_transform(const Law& law, Complex s) {
  const Complex z = 1.0 / (1.0 + s);
  const double horizon = law.horizon();
  Complex weight = 1, value, tails;
  double size = 0;
  sum_terms(law, [&](double, Wide mass, Wide later) {
    value += weight * static_cast<double>(mass);
    tails += weight * static_cast<double>(later);
    size += std::abs(weight) * static_cast<double>(mass);
    weight *= z;
    return std::abs(weight) * static_cast<double>(later) * horizon <= kNegligible * size + 1e-308;
  });
  return {value, s * z * tails};
}

/// The integral of exp(-s x) times the density or the survival function.
Complex damped(const Law& law, Evaluator& evaluator, Quantity quantity, Complex s) {
  Integral<Complex> integral([&](double x) {
    return std::exp(-s * x) * static_cast<double>(evaluator.read(quantity, x, false).value);
  });
  Panels panels(law.outline);
  panels.first = std::min(panels.first, 1 / std::abs(s));
  const double reach = quantity == Quantity::survival ? law.horizon() : 1;
  for (double edge = 0;;) {
    integral.add(edge, panels.after(edge));
    edge = panels.after(edge);
    const Wide rest = Wide(std::exp(-s.real() * edge)) * survival(evaluator, edge) * reach;
    if (rest < integral.size() * kNegligible + 1e-320) return integral.refined();
  }
}

}  // namespace

Wide integrated_loss(const Law& law, Evaluator& evaluator, int order, double time) {
  const Wide at_start = survival(evaluator, time);
  if (is_zero(at_start)) return 0;
  if (log(at_start) < -1e9 && time > law.horizon()) {  // the hazard is constant, to rounding
    return at_start * power(1 / Wide(evaluator.hazard(time)), order);
  }
  Integral<Wide> integral(
      [&](double u) { return power(Wide(u), order - 1) * survival(evaluator, time + u); });
  const Panels panels(law.outline);
  const double horizon = law.horizon();
  for (double edge = 0;;) {
    integral.add(edge, panels.after(edge));
    edge = panels.after(edge);
    const Wide rest = survival(evaluator, time + edge) * horizon *
                      power(Wide(edge) + Wide(order) * horizon, order - 1);
    if (!(integral.size() * kNegligible < rest)) break;
  }
  Wide result = integral.refined();
  for (int k = 2; k < order; ++k) result = result / k;
  return result;
}

Series integrated_series(const Law& law, int order) {
  if (law.outline.discrete) return summed_series(law, order);
  const std::unique_ptr<Evaluator> evaluator = law.evaluator(kReadings);
  Series series{1};
  for (int k = 1; k <= order; ++k) series.push_back(evaluator->loss(k, 0));
  return series;
}

/// About the mean, so that nothing cancels.
Wide integrated_variance(const Law& law) {
  const auto mean = static_cast<double>(law.mean());
  if (law.outline.discrete) {
    const double horizon = law.horizon();
    Wide sum;
    sum_terms(law, [&](double n, Wide mass, Wide later) {
      sum += mass * ((n - mean) * (n - mean));
      return later * power(Wide(n + mean + 2 * horizon), 2) < sum * kNegligible;
    });
    return sum;
  }
  const std::unique_ptr<Evaluator> evaluator = law.evaluator(kReadings);
  Integral<Wide> below([&](double x) {
    return (evaluator->read(Quantity::absorbed, x, false).value + law.outline.atom) * (mean - x);
  });
  below.add(Panels(law.outline), mean);
  return (below.refined() + evaluator->loss(2, mean)) * 2;
}

Transform integrated_transform(const Law& law, Complex s) {
  if (law.outline.discrete ? std::abs(1.0 + s) < 1 - 1e-14 : s.real() < 0) {
    refuse<LimitError>(
        "this model is too large to factorise, so its transform is known only ",
        law.outline.discrete ? "where |z| <= 1." : "where the real part of s is not negative.");
  }
  if (s == 0.0 || law.outline.positive == 0) return {1, 0};
  if (law.outline.discrete) return summed_transform(law, s);
  const std::unique_ptr<Evaluator> evaluator = law.evaluator(kReadings);
  const Complex complement = s * damped(law, *evaluator, Quantity::survival, s);
  if (std::abs(complement) < 0.5) return {1.0 - complement, complement};
  return {law.outline.atom + damped(law, *evaluator, Quantity::density, s), complement};
}

}  // namespace phasetype
