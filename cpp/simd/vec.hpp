#pragma once

// Vectors of PHASETYPE_LANES doubles. This header and the kernels that include it have internal
// linkage and use no standard-library templates (see kernels.hpp).

#include "simd/kernels.hpp"

namespace phasetype {
namespace {

constexpr int kLanes = PHASETYPE_LANES;
using Vec = double __attribute__((vector_size(8 * kLanes)));
using Bits = std::uint64_t __attribute__((vector_size(8 * kLanes)));

template <class V = Vec>
inline V load(const double* from) {
  V v;
  __builtin_memcpy(&v, from, sizeof v);
  return v;
}

template <class V>
inline void store(double* to, V v) {
  __builtin_memcpy(to, &v, sizeof v);
}

inline Vec splat(double x) { return x - Vec{}; }

template <class T>
inline T lesser(T a, T b) {
  return a < b ? a : b;
}

template <class T>
inline T greater(T a, T b) {
  return a > b ? a : b;
}

inline double total(Vec v) {
  double sum = 0;
  for (int lane = 0; lane < kLanes; ++lane) sum += v[lane];
  return sum;
}

/// The total of each of kLanes vectors in memory.
inline Vec totals(const double* from) {
#if PHASETYPE_LANES == 4
  const Vec a = load(from), b = load(from + 4), c = load(from + 8), d = load(from + 12);
  const Vec ab = Vec{a[0], b[0], a[2], b[2]} + Vec{a[1], b[1], a[3], b[3]};
  const Vec cd = Vec{c[0], d[0], c[2], d[2]} + Vec{c[1], d[1], c[3], d[3]};
  return Vec{ab[0], ab[1], cd[2], cd[3]} + Vec{ab[2], ab[3], cd[0], cd[1]};
#else
  Vec sums{};
  for (int lane = 0; lane < kLanes; ++lane) sums[lane] = total(load(from + lane * kLanes));
  return sums;
#endif
}

/// The first `count` lanes from memory, and `rest` in the others.
inline Vec load_some(const double* from, std::size_t count, double rest) {
  if (count >= kLanes) return load(from);
  Vec v = splat(rest);
  for (std::size_t lane = 0; lane < count; ++lane) v[lane] = from[lane];
  return v;
}

/// Natural logarithm of positive normal numbers, to about two units in the last place.
inline Vec log(Vec x) {
  // x = 2^e m with m in [sqrt(1/2), sqrt(2)), and log m = 2 atanh((m - 1) / (m + 1)).
  constexpr std::uint64_t kSqrtHalf = 0x3fe6a09e667f3bcd, kOne = 0x3ff0000000000000;
  const Bits shifted = (Bits)x + (kOne - kSqrtHalf);
  const Vec m = (Vec)((shifted & 0x000fffffffffffff) + kSqrtHalf);
  const Vec e = (Vec)((shifted >> 52) | 0x4330000000000000) - (0x1p52 + 1023);
  const Vec s = (m - 1) / (m + 1), s2 = s * s, s4 = s2 * s2;
  const Vec odd = 2. / 3 + s4 * (2. / 7 + s4 * (2. / 11 + s4 * (2. / 15 + s4 * (2. / 19))));
  const Vec even = 2. / 5 + s4 * (2. / 9 + s4 * (2. / 13 + s4 * (2. / 17 + s4 * (2. / 21))));
  return e * 0.6931471805599453 + s * (2 + s2 * (odd + s2 * even));
}

/// exp(x) for x <= 0, to about two units in the last place. It is zero below exp(-500), so that
/// products of it stay normal.
inline Vec exp_of_negative(Vec x) {
  constexpr double kRound = 0x1.8p52, kLn2High = 0x1.62e42fee00000p-1,
                   kLn2Low = 1.9082149292705877e-10;
  const Vec bounded = x > -500 ? x : splat(-500);
  const Vec shifted = bounded * 1.4426950408889634 + kRound, n = shifted - kRound;
  const Vec r = bounded - n * kLn2High - n * kLn2Low, r2 = r * r;
  const Vec even =
      1. / 2 +
      r2 * (1. / 24 +
            r2 * (1. / 720 + r2 * (1. / 40320 + r2 * (1. / 3628800 + r2 * (1. / 479001600)))));
  const Vec odd =
      1. / 6 +
      r2 * (1. / 120 +
            r2 * (1. / 5040 + r2 * (1. / 362880 + r2 * (1. / 39916800 + r2 * (1. / 6227020800)))));
  const Vec value = 1 + (r + r2 * (even + r * odd));
  return x > -500 ? (Vec)((Bits)value + ((Bits)shifted << 52)) : Vec{};
}

}  // namespace
}  // namespace phasetype
