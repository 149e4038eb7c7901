// The inversion of an M/G/1 queue's transforms (simd/pollaczek_khinchine_takacs.hpp), by the
// Fourier-series method with Euler summation (Abate and Whitt 1995). A function f with the Laplace
// transform F, and a sequence p_n with the generating function G, are
//
//   f(t) = exp(a) / t sum_{k >= 0} (-1)^k Re F((a + i pi k) / t),
//   p_n = exp(a) / n sum_{k = 0}^{n} (-1)^k Re G(exp((-a + i pi k) / n)).
//
// The first term of both sums is halved, and so is the last of the second. The damping a is
// kDamping / 2 less the decay of the tail up to t or n, so that the error falls with the tail.
//
// Cost: at least 56 terms for a time, and thousands near the steps of a nearly constant service.

#include "prediction/m_g_1_transform_inversion.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "runtime/interrupt.hpp"
#include "runtime/refuse.hpp"
#include "runtime/underflow.hpp"
#include "simd/dispatch.hpp"

namespace phasetype::prediction {
namespace {

/// Aliasing is exp(-kDamping), and rounding grows by exp(kDamping / 2).
constexpr double kDamping = 23, kTolerance = 1e-9, kPi = std::numbers::pi;
constexpr std::size_t kMaxTerms = 1 << 23;

/// The binomial average of the later half of the partial sums.
double euler_average(const std::vector<double>& sums) {
  const std::size_t half = sums.size() / 4, middle = sums.size() - 1 - half;
  double average = sums[middle], total = 1, weight = 1;
  for (std::size_t i = 1; i <= half && weight > 1e-22; ++i) {
    weight *= static_cast<double>(half - i + 1) / static_cast<double>(half + i);
    average += weight * (sums[middle - i] + sums[middle + i]);
    total += 2 * weight;
  }
  return average / total;
}

/// a_0 / 2 - a_1 + a_2 - ..., where `fill(first, terms)` gives kMaxLanes terms. A series that ends
/// does so at a_last / 2.
template <class Fill>
double alternating_sum(Fill fill, double tolerance, double last = HUGE_VAL) {
  const UnderflowMode mode(Underflow::to_zero);
  thread_local std::vector<double> sums;
  sums.clear();
  double sum = 0, previous = HUGE_VAL, noise = 0, terms[kMaxLanes];
  for (std::size_t wanted = 40; wanted < kMaxTerms; wanted += wanted / 16 * kMaxLanes) {
    if (wanted > 1000) checkpoint();
    while (sums.size() < wanted) {
      fill(static_cast<double>(sums.size()), terms);
      for (const double term : terms) {
        const auto k = static_cast<double>(sums.size());
        sum += (sums.size() % 2 == 0 ? term : -term) / (k == 0 || k == last ? 2 : 1);
        if (k == last) return sum;
        sums.push_back(sum);
        noise += term * term * (10 + k) * (10 + k);  // a term's phase is rounded, and grows with k
      }
    }
    const double value = euler_average(sums);
    if (std::abs(value - previous) <= tolerance + 3e-16 * std::sqrt(noise)) return value;
    previous = value;
  }
  refuse<LimitError>("a draw's service time is too nearly constant for its queue to be computed.");
}

/// The real part of (1 - F(s)) / s, which is the transform of the survival function.
double survival_image(const TransformPass& pass, int lane) {
  const double re = pass.s[0][lane], im = pass.s[1][lane];
  return (pass.complement[0][lane] * re + pass.complement[1][lane] * im) / (re * re + im * im);
}

/// A constant adds nothing after time zero, so the smaller of F - F(infinity) and F - 1 serves.
double density_image(const TransformPass& pass, int lane, bool early) {
  return early ? pass.positive[0][lane] : -pass.complement[0][lane];
}

}  // namespace

DelayTransform::DelayTransform(const Draw& draw, Delay kind) : draw_(draw), kind_(kind) {
  const double unit = draw.mean();
  for (double& mean : draw_.means) mean /= unit;
  draw_.rate = std::max(draw.rate * unit, 1e-100);
  if (!(load() < 1)) refuse("a draw's load is ", load(), ", but must be below 1.");
  find_decay();
}

ErlangQueue DelayTransform::queue() const {
  return {static_cast<int>(draw_.weights.size()),
          draw_.weights.data(),
          draw_.means.data(),
          draw_.shapes.data(),
          draw_.atom,
          load(),
          1 - load(),
          branch_point_};
}

/// With M(x) = E exp(x S), the wait decays at the x where load (M(x) - 1) = x. The busy period
/// decays at the largest value of x - load (M(x) - 1). A smaller x gives a true bound too.
void DelayTransform::find_decay() {
  const auto growth = [&](double x) {  // M(x) - 1 and M'(x)
    double excess = 0, slope = 0;
    for (std::size_t i = 0; i < draw_.weights.size(); ++i) {
      const double z = x * draw_.means[i] / draw_.shapes[i];
      const double part = std::expm1(-draw_.shapes[i] * std::log1p(-z));
      excess += draw_.weights[i] * part;
      slope += draw_.weights[i] * draw_.means[i] * (1 + part) / (1 - z);
    }
    return std::pair(excess, slope);
  };
  double high = HUGE_VAL;
  for (std::size_t i = 0; i < draw_.means.size(); ++i) {
    high = std::min(high, draw_.shapes[i] / draw_.means[i]);
  }
  double low = 1e-40 * high;
  while (high > low * (1 + 1e-5)) {
    const double x = std::sqrt(low) * std::sqrt(high);
    const auto [excess, slope] = growth(x);
    (load() * (kind_ == Delay::busy ? slope : excess / x) < 1 ? low : high) = x;
  }
  const double excess = growth(low).first;
  branch_point_ = -low;
  decay_ = kind_ == Delay::busy ? std::max(low - load() * excess, 0.0) : low;
  log_bound_ = kind_ == Delay::waiting ? 0 : std::log1p(excess);
}

double DelayTransform::at_time(bool density, double time) const {
  const double log_envelope = std::min(log_bound_ - decay_ * time, 0.0);
  if (log_envelope < -745) return 0;
  // The contour lies at exponent / time. It avoids zero, where the images are 0 / 0.
  double exponent = kDamping / 2 - (log_envelope < 0 ? decay_ * time : 0);
  if (std::abs(exponent) < 0.25) exponent = 0.25;
  const bool early = time * (kind_ == Delay::busy ? 1 : 1 - load()) < 1;
  const ErlangQueue system = queue();
  TransformPass pass;
  const auto fill = [&](double first, double* terms) {
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      pass.s[0][lane] = exponent / time;
      pass.s[1][lane] = (first + lane) * kPi / time;
      // The busy period's root u - s changes slowly, so the last one guesses the next.
      pass.u[0][lane] = first == 0 ? pass.s[0][lane] + load() : pass.u[0][kMaxLanes - 1];
      pass.u[1][lane] =
          first == 0 ? pass.s[1][lane] : pass.u[1][kMaxLanes - 1] + (lane + 1) * kPi / time;
    }
    if (!kernels().delay_transform(system, kind_, pass)) {
      refuse<LimitError>("the busy period of a draw at the load ", load(), " cannot be computed.");
    }
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      terms[lane] = density ? density_image(pass, lane, early) : survival_image(pass, lane) / time;
    }
  };
  const double tolerance = kTolerance * std::exp(log_envelope - exponent) *
                           (kind_ == Delay::waiting ? load() : 1) *
                           (density ? std::min(time, 1.0) : 1);
  const double value = std::exp(exponent) * alternating_sum(fill, tolerance);
  return std::max(density ? value / time : value, 0.0);
}

/// N has the generating function F(load (1 - z)). Cauchy's integral for one of its coefficients
/// becomes a sum over 2 count points of a circle.
double DelayTransform::at_count(bool density, double count) const {
  const double fall = std::log1p(decay_ / load()), log_envelope = log_bound_ - (count + 1) * fall;
  if (log_envelope < -745) return 0;
  double exponent = kDamping / 2 - count * fall;
  if (std::abs(exponent) < 0.25) exponent = 0.25;
  const double inside = -std::expm1(-exponent / count), radius = 1 - inside;
  const ErlangQueue system = queue();
  TransformPass pass;
  const auto fill = [&](double first, double* terms) {
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      const std::complex<double> half = std::polar(1.0, (first + lane) * kPi / (2 * count));
      pass.s[0][lane] = load() * (inside + 2 * radius * half.imag() * half.imag());
      pass.s[1][lane] = -2 * load() * radius * half.imag() * half.real();
    }
    kernels().delay_transform(system, kind_, pass);
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      terms[lane] = density ? density_image(pass, lane, count * (1 - load()) < 1)
                            : load() * survival_image(pass, lane) / count;
    }
  };
  const double sum = alternating_sum(fill, kTolerance * std::exp(log_envelope - exponent), count);
  return std::max(std::exp(exponent) * sum / (density ? count : 1), 0.0);
}

}  // namespace phasetype::prediction
