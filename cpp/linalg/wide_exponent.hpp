#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

namespace phasetype {

/// A non-negative number with a double's precision and an exponent that does not run out.
/// One scale factor per matrix is not enough for the far tails: the entries of a long Erlang
/// chain's exp(T x) lie thousands of orders of magnitude apart.
class Wide {
 public:
  Wide() = default;
  Wide(double value) {  // implicit, so that templates mix Wide and double factors
    if (!(value > 0)) return;
    mantissa_ = value;
    exponent_ = 0;
    for (int turn = 0; turn < 4; ++turn) normalise();
  }

  static Wide exp(double power) {
    if (std::abs(power) < 700) return std::exp(power);
    if (power < -1e19) return {};
    // 256 log 2, split so that the reduction loses nothing that `power` knows.
    constexpr double kHigh = 256 * std::numbers::ln2, kLow = 256 * 2.3190468138462996e-17;
    const double units = std::round(power / kHigh);
    const double rest = std::fma(-units, kHigh, power) - units * kLow;
    Wide result = std::exp(std::fmin(std::fmax(rest, -700), 700));
    result.exponent_ += static_cast<std::int64_t>(units);
    return result;
  }

  explicit operator double() const {
    if (exponent_ == 0) return mantissa_;
    if (exponent_ < -5) return 0;
    return exponent_ > 5 ? HUGE_VAL : std::ldexp(mantissa_, 256 * static_cast<int>(exponent_));
  }

  friend double log(Wide a) {
    return std::log(a.mantissa_) + static_cast<double>(a.exponent_) * (256 * std::numbers::ln2);
  }
  friend bool operator<(Wide a, Wide b) {
    return a.exponent_ != b.exponent_ ? a.exponent_ < b.exponent_ : a.mantissa_ < b.mantissa_;
  }
  friend bool is_zero(Wide a) { return a.mantissa_ == 0; }

  friend Wide operator*(Wide a, Wide b) {
    return make(a.mantissa_ * b.mantissa_, a.exponent_ + b.exponent_);
  }
  friend Wide operator/(Wide a, Wide b) {
    return make(a.mantissa_ / b.mantissa_, a.exponent_ - b.exponent_);
  }
  friend Wide operator+(Wide a, Wide b) {
    if (a.exponent_ == b.exponent_) return make(a.mantissa_ + b.mantissa_, a.exponent_);
    const Wide large = a.exponent_ > b.exponent_ ? a : b, small = a.exponent_ > b.exponent_ ? b : a;
    if (large.exponent_ - small.exponent_ > 1) return large;
    return make(large.mantissa_ + small.mantissa_ * 0x1p-256, large.exponent_);
  }
  Wide& operator+=(Wide other) { return *this = *this + other; }
  Wide& operator*=(Wide other) { return *this = *this * other; }

  friend Wide power(Wide a, int n) {
    Wide result = 1;
    for (; n > 0; n /= 2, a *= a) {
      if (n % 2 == 1) result *= a;
    }
    return result;
  }
  /// |a - b|.
  friend Wide distance(Wide a, Wide b) {
    if (a < b) return distance(b, a);
    if (a.exponent_ - b.exponent_ > 1) return a;
    return Wide(a.mantissa_ - b.mantissa_ * (a.exponent_ == b.exponent_ ? 1 : 0x1p-256)) *
           make(1, a.exponent_);
  }
  friend Wide square_root(Wide a) {
    const bool odd = a.exponent_ % 2 != 0;
    return make(std::sqrt(a.mantissa_) * (odd ? 0x1p128 : 1), (a.exponent_ - odd) / 2);
  }

  /// a (1 - share), without the rounding of 1 - share.
  friend Wide diminish(Wide a, double share) {
    return make(a.mantissa_ - a.mantissa_ * share, a.exponent_);
  }

 private:
  static constexpr std::int64_t kZeroExponent = -(std::int64_t{1} << 61);

  static Wide make(double mantissa, std::int64_t exponent) {
    Wide result;
    if (mantissa == 0 || exponent < kZeroExponent / 2) return result;
    result.mantissa_ = mantissa;
    result.exponent_ = exponent;
    result.normalise();
    return result;
  }

  void normalise() {
    if (mantissa_ >= 0x1p128) {
      mantissa_ *= 0x1p-256;
      ++exponent_;
    } else if (mantissa_ < 0x1p-128) {
      mantissa_ *= 0x1p256;
      --exponent_;
    }
  }

  // The value is mantissa_ * 2^(256 exponent_), with the mantissa in [2^-128, 2^128) or zero.
  double mantissa_ = 0;
  std::int64_t exponent_ = kZeroExponent;
};

inline bool is_zero(double a) { return a == 0; }
inline double diminish(double a, double share) { return a - a * share; }

}  // namespace phasetype
