#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "runtime/interrupt.hpp"

namespace phasetype {

using Seed = std::array<std::uint64_t, 2>;

/// The layers of equal area under exp(-x), for Marsaglia and Tsang's ziggurat. Layer i is
/// width[i] wide and spans height[i] to height[i + 1]; layer 0 includes the tail.
struct Ziggurat {
  static constexpr int kLayers = 256;
  double width[kLayers + 1], height[kLayers + 1];
};

/// Random variates from Blackman and Vigna's xoshiro256++. Long use can be interrupted.
class Stream {
 public:
  /// Streams with different numbers are independent.
  Stream(const Seed& seed, std::uint64_t number);

  std::uint64_t bits() {
    if (++used_ % (1 << 18) == 0) checkpoint();
    auto& [a, b, c, d] = state_;
    const std::uint64_t result = std::rotl(a + d, 23) + a, shifted = b << 17;
    c ^= a;
    d ^= b;
    b ^= c;
    a ^= d;
    c ^= shifted;
    d = std::rotl(d, 45);
    return result;
  }

  /// In (0, 1).
  double uniform() { return unit(bits()); }

  /// With mean 1.
  double exponential() {
    const std::uint64_t random = bits();
    const auto layer = static_cast<int>(random % Ziggurat::kLayers);
    const double x = unit(random) * ziggurat_->width[layer];
    return x < ziggurat_->width[layer + 1] ? x : exponential_at_edge(layer, x);
  }

  /// The sum of `shape` exponentials, which is a whole number.
  double erlang(double shape);
  /// `shape` is 1 or more.
  double gamma(double shape);
  double poisson(double mean);
  double binomial(double count, double p);
  /// The trials up to and including the given success.
  double trials(double successes, double p);

 private:
  static double unit(std::uint64_t random) {
    return (static_cast<double>(static_cast<std::int64_t>(random >> 12)) + 0.5) * 0x1p-52;
  }
  double exponential_at_edge(int layer, double x);
  /// The second is faster. erlang() keeps the first, so that a seed's draws stay as released.
  double normal();
  double layered_normal();
  double normal_at_edge(int layer, double x);

  std::array<std::uint64_t, 4> state_;
  std::uint32_t used_ = 0;
  const Ziggurat *ziggurat_, *bell_;
};

/// Draws from one distribution. One sampler serves one thread.
class Sampler {
 public:
  virtual ~Sampler() = default;
  virtual double draw(Stream& stream) = 0;

  /// The sum of `count` draws.
  virtual double total(double count, Stream& stream) {
    double sum = 0;
    for (; count > 0; --count) {
      sum += draw(stream);
      pacer_.advance(100);
    }
    return sum;
  }

 private:
  Pacer pacer_;
};

}  // namespace phasetype
