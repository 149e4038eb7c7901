// Random variates, from the bits of Blackman and Vigna's xoshiro256++ generator:
//
//   exponential, normal   the ziggurat of Marsaglia and Tsang (2000),
//   gamma, Erlang         Marsaglia and Tsang's d (1 + x / sqrt(9 d))^3 for a normal x, with
//                         d = shape - 1/3, and a test of acceptance,
//   Poisson, binomial     the transformed rejection of Hörmann (1993),
//   negative binomial     a Poisson count with a gamma mean.
//
// Each takes a bounded expected time, whatever its parameters.

#include "sampling/random_variates.hpp"

#include <cmath>

#include "distributions/poisson_binomial.hpp"

namespace phasetype {
namespace {

/// SplitMix64's mixing function, a bijection.
std::uint64_t mixed(std::uint64_t x) {
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
  return x ^ (x >> 31);
}

const Ziggurat& ziggurat() {
  static const Ziggurat table = [] {
    constexpr double kTail = 7.69711747013105;  // where 256 layers close at the top
    const double area = (kTail + 1) * std::exp(-kTail);
    Ziggurat z{{kTail + 1, kTail}, {0, std::exp(-kTail)}};
    for (int i = 2; i < Ziggurat::kLayers; ++i) {
      z.height[i] = z.height[i - 1] + area / z.width[i - 1];
      z.width[i] = -std::log(z.height[i]);
    }
    z.height[Ziggurat::kLayers] = 1;
    return z;
  }();
  return table;
}

/// The same over half of the normal density.
const Ziggurat& bell() {
  static const Ziggurat table = [] {
    constexpr double kTail = 3.654152885361009, kArea = 0.004928673233974658;
    Ziggurat z{{kArea * std::exp(kTail * kTail / 2), kTail}, {0, std::exp(-kTail * kTail / 2)}};
    for (int i = 2; i < Ziggurat::kLayers; ++i) {
      z.height[i] = z.height[i - 1] + kArea / z.width[i - 1];
      z.width[i] = std::sqrt(-2 * std::log(z.height[i]));
    }
    z.height[Ziggurat::kLayers] = 1;
    return z;
  }();
  return table;
}

// Built on loading, since a child that is forked while a thread builds them would wait for ever.
[[maybe_unused]] const bool has_ziggurats = (ziggurat(), bell(), true);

/// (1 + y)^3 - 1.
double cubed_less_one(double y) { return y * (3 + y * (3 + y)); }

/// Whether the normal x = 3 y sqrt(d) makes d (1 + y)^3 a gamma variate, given the uniform u.
bool under_gamma(double u, double x, double y, double d) {
  const double excess = cubed_less_one(y);
  return std::log(u) < x * x / 2 + d * (std::log1p(excess) - excess);
}

}  // namespace

Stream::Stream(const Seed& seed, std::uint64_t number) : ziggurat_(&ziggurat()), bell_(&bell()) {
  constexpr std::uint64_t kGolden = 0x9e3779b97f4a7c15;
  for (std::uint64_t i = 0; i < 4; ++i) {
    state_[i] = mixed(seed[1] + mixed(seed[0] + kGolden * (4 * number + i + 1)));
  }
}

double Stream::exponential_at_edge(int layer, double x) {
  if (layer == 0) return ziggurat_->width[1] + exponential();
  const double low = ziggurat_->height[layer], high = ziggurat_->height[layer + 1];
  return low + uniform() * (high - low) < std::exp(-x) ? x : exponential();
}

/// By rejection from an exponential.
double Stream::normal() {
  for (;;) {
    const double x = exponential();
    if (2 * exponential() > (x - 1) * (x - 1)) return bits() >> 63 ? x : -x;
  }
}

double Stream::layered_normal() {
  const std::uint64_t random = bits();
  const auto layer = static_cast<int>(random % Ziggurat::kLayers);
  const double x = (2 * unit(random) - 1) * bell_->width[layer];
  return std::abs(x) < bell_->width[layer + 1] ? x : normal_at_edge(layer, x);
}

[[gnu::noinline]] double Stream::normal_at_edge(int layer, double x) {
  const double edge = bell_->width[layer + 1];
  while (layer == 0) {
    const double beyond = exponential() / edge;
    if (2 * exponential() > beyond * beyond) return std::copysign(edge + beyond, x);
  }
  const double low = bell_->height[layer], high = bell_->height[layer + 1];
  return low + uniform() * (high - low) < std::exp(-x * x / 2) ? x : layered_normal();
}

/// Marsaglia and Tsang's method, beyond a few exponentials.
double Stream::erlang(double shape) {
  if (shape <= 8) {
    double sum = 0;
    for (; shape > 0; --shape) sum += exponential();
    return sum;
  }
  if (shape > 1e30) return shape;  // its spread is below the rounding
  const double d = shape - 1. / 3, c = 1 / std::sqrt(9 * d);
  for (;;) {
    const double x = normal(), y = c * x;
    if (y <= -1) continue;
    const double u = uniform();
    if (u < 1 - 0.0331 * x * x * x * x || under_gamma(u, x, y, d))
      return d * (1 + cubed_less_one(y));
  }
}

/// The same with a faster normal variate, and a squeeze that tightens as the shape grows: the
/// logarithm of the acceptance probability is at least -3 d y^4 / (4 min(1, 1 + y)).
double Stream::gamma(double shape) {
  if (shape > 1e30) return shape;
  const double d = shape - 1. / 3, c = 1 / std::sqrt(9 * d);
  for (;;) {
    const double x = layered_normal(), y = c * x, u = uniform();
    const double near = 1 + (y - std::abs(y)) / 2;
    if (12 * (1 - u) * near > (x * y) * (x * y) || (y > -1 && under_gamma(u, x, y, d))) {
      return d * (1 + cubed_less_one(y));
    }
  }
}

/// Hörmann's transformed rejection, beyond a few events.
double Stream::poisson(double mean) {
  if (mean < 10) {
    double count = 0;
    while ((mean -= exponential()) > 0) ++count;
    return count;
  }
  if (mean > 1e30) return mean;
  const double b = 0.931 + 2.53 * std::sqrt(mean), a = 0.02483 * b - 0.059;
  const double envelope = 1.1239 + 1.1328 / (b - 3.4), squeeze = 0.9277 - 3.6224 / (b - 2);
  for (;;) {
    const double u = uniform() - 0.5, v = uniform(), margin = 0.5 - std::abs(u);
    const double k = std::floor((2 * a / margin + b) * u + mean + 0.43);
    if (margin >= 0.07 && v <= squeeze) return k;
    if (k >= 0 && std::log(v * envelope / (a / (margin * margin) + b)) <= log_poisson(k, mean)) {
      return k;
    }
  }
}

/// Hörmann's transformed rejection, beyond a few successes.
double Stream::binomial(double count, double p) {
  if (p > 0.5) return count - binomial(count, 1 - p);
  if (!(p > 0)) return 0;
  if (count * p < 10) {
    const double rate = -std::log1p(-p);
    double successes = 0;
    while ((count -= 1 + std::floor(exponential() / rate)) >= 0) ++successes;
    return successes;
  }
  const double spread = std::sqrt(count * p * (1 - p)), mode = std::floor((count + 1) * p);
  const double b = 1.15 + 2.53 * spread, a = 0.0248 * b + 0.01 * p - 0.0873;
  const double envelope = (2.83 + 5.1 / b) * spread, squeeze = 0.92 - 4.2 / b;
  for (;;) {
    const double u = uniform() - 0.5, v = uniform(), margin = 0.5 - std::abs(u);
    const double k = std::floor((2 * a / margin + b) * u + count * p + 0.5);
    if (k < 0 || k > count) continue;
    if (margin >= 0.07 && v <= squeeze) return k;
    const double height = log_binomial(k, count, p) - log_binomial(mode, count, p);
    if (std::log(v * envelope / (a / (margin * margin) + b)) <= height) return k;
  }
}

/// The failures are Poisson with a gamma mean.
double Stream::trials(double successes, double p) {
  if (p >= 1) return successes;
  if (successes == 1) return 1 + std::floor(exponential() / -std::log1p(-p));
  return successes + poisson(erlang(successes) * ((1 - p) / p));
}

}  // namespace phasetype
