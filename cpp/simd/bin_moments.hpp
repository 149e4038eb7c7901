#pragma once

// The pass that reduces a trace to its summary (traces/summary.hpp). The exponent and the top six
// mantissa bits of a value choose its bin. Its other bits give its position u in [-1, 1) within
// that bin. A value with the weight w then adds
//
//   moments[bin][k] += w u^k,   k = 0, ..., 7.
//
// Shapes: the values and weights have `count` entries, and the moments are window.count x
// kBinMoments. Cost: O(1) a value, with no logarithm and no division.

#ifdef __AVX2__
#include <immintrin.h>
#endif

#include "simd/vec.hpp"

namespace phasetype {
namespace {

/// bin[k] += weight * u^k for k = 0..7. Pairs, because filling a wider vector with powers costs
/// more shuffles than it saves additions.
inline void add_powers(double* bin, double weight, double u, double u2) {
  using PowerPair = double __attribute__((vector_size(16)));
  const PowerPair square{u2, u2}, fourth = square * square;
  const PowerPair first{weight, weight * u}, second = first * square;
  store(bin, load<PowerPair>(bin) + first);
  store(bin + 2, load<PowerPair>(bin + 2) + second);
  store(bin + 4, load<PowerPair>(bin + 4) + first * fourth);
  store(bin + 6, load<PowerPair>(bin + 6) + second * fourth);
}

/// A value's position in its bin, in [-1, 1), from the mantissa bits below the key.
template <class Values, class Words = decltype(Values{} < Values{})>
inline Values bin_position(Values values) {
  constexpr std::int64_t kLow = (std::int64_t{1} << kPositionBits) - 1, kOne = 0x3ff0000000000000;
  constexpr double kScale = 2 << kFinestLevel;
  return (Values)(((Words)values & kLow) | kOne) * kScale - (kScale + 1);
}

#ifdef __AVX2__
using Quad = double __attribute__((vector_size(32)));

/// The same for two values of weight 1, at the positions `at`. Both halves of a vector hold both,
/// since a shuffle between halves is slow, and shuffles compete with the stores.
inline void add_two(double* moments, std::uint64_t first, const double* x, const double* at) {
  const Quad u = _mm256_broadcast_pd(reinterpret_cast<const __m128d*>(at));
  const Quad u2 = u * u, u4 = u2 * u2;
  const Quad even = _mm256_blend_pd(u2, _mm256_set1_pd(1), 3), odd = even * u;
#pragma GCC unroll 2
  for (int k = 0; k < 2; ++k) {
    const Quad powers{even[k], odd[k], even[k + 2], odd[k + 2]};
    double* bin = moments + ((load<std::uint64_t>(x + k) >> kPositionBits) - first) * kBinMoments;
    store(bin, load<Quad>(bin) + powers);
    store(bin + 4, load<Quad>(bin + 4) + powers * Quad{u4[k], u4[k], u4[k + 2], u4[k + 2]});
  }
}

/// Adds a block of values of weight 1, if all lie in the window.
template <std::size_t kSize>
inline bool add_whole_block(const double* x, const double* ahead, BinWindow& window) {
  alignas(32) double u[kSize];
  Quad low[2] = {load<Quad>(x), load<Quad>(x)}, high[2] = {low[0], low[0]}, unordered{};
  for (std::size_t i = 0; i < kSize; i += 8) {
    const Quad some[] = {load<Quad>(x + i), load<Quad>(x + i + 4)};
    unordered = _mm256_or_pd(unordered, _mm256_cmp_pd(some[0], some[1], _CMP_UNORD_Q));
    for (int k = 0; k < 2; ++k) {
      store(u + i + 4 * k, bin_position(some[k]));
      low[k] = lesser(low[k], some[k]), high[k] = greater(high[k], some[k]);
    }
  }
  low[0] = lesser(low[0], low[1]), high[0] = greater(high[0], high[1]);
  const double least = lesser(lesser(low[0][0], low[0][1]), lesser(low[0][2], low[0][3]));
  const double most = greater(greater(high[0][0], high[0][1]), greater(high[0][2], high[0][3]));
  const std::uint64_t first = window.first;
  if (_mm256_movemask_pd(unordered) != 0 ||
      (load<std::uint64_t>(&least) >> kPositionBits) - first >= window.count ||
      (load<std::uint64_t>(&most) >> kPositionBits) - first >= window.count) {
    return false;
  }
  double* const moments = window.moments;
  for (std::size_t i = 0; i < kSize; i += 8) {
    __builtin_prefetch(ahead + i);
#pragma GCC unroll 4
    for (std::size_t k = i; k < i + 8; k += 2) add_two(moments, first, x + k, u + k);
  }
  window.smallest = lesser(window.smallest, least);
  window.largest = greater(window.largest, most);
  return true;
}
#endif

/// Takes values in blocks: the positions and the range by vectors, then the bins one by one.
template <bool Weighted>
std::size_t scan_values(const double* values, const double* weights, std::size_t count,
                        BinWindow& window) {
  constexpr std::size_t kBlock = 128;
  const std::uint64_t first = window.first, bins = window.count;
  double* const moments = window.moments;
  const double origin = window.origin;
  alignas(64) double u[kBlock], u2[kBlock], above[kBlock];
  bool all_binned = true;
  for (std::size_t start = 0; start < count; start += kBlock) {
    const double *x = values + start, *ahead = x + 2 * kBlock;
    const std::size_t size = lesser(kBlock, count - start);
    if (origin != 0) {
      for (std::size_t i = 0; i < size; i += kLanes)
        store(above + i, greater(Vec{}, load_some(x + i, size - i, 0) - origin));
      x = above;
    }
#ifdef __AVX2__
    // Zeros tend to recur, so the block after one with a zero is not tried.
    if (!Weighted && all_binned && size == kBlock && add_whole_block<kBlock>(x, ahead, window))
      continue;
#endif
    Vec smallest = splat(window.smallest), largest = splat(window.largest);
    for (std::size_t i = 0; i < size; i += kLanes) {
      const Vec some = load_some(x + i, size - i, x[0]), position = bin_position(some);
      __builtin_prefetch(ahead + i);
      store(u + i, position);
      store(u2 + i, position * position);
      smallest = lesser(smallest, some);
      largest = greater(largest, some);
    }
    const auto weight_of = [&](std::size_t i) { return Weighted ? weights[start + i] : 1; };
    all_binned = true;
    std::size_t i = 0;
    for (; i < size; ++i) {
      const double weight = weight_of(i);
      // Zero, negative, infinite and NaN values all have keys outside every window.
      const std::uint64_t bin = (load<std::uint64_t>(x + i) >> kPositionBits) - first;
      if (bin < bins && weight > 0 && weight < __builtin_inf()) [[likely]] {
        add_powers(moments + bin * kBinMoments, weight, u[i], u2[i]);
        continue;
      }
      all_binned = false;
      const bool valid =
          x[i] >= 0 && x[i] < __builtin_inf() && weight >= 0 && weight < __builtin_inf();
      if (!valid || (x[i] > 0 && weight > 0)) break;
      window.zero_weight += weight;
    }
    const auto widen = [&](double low, double high) {
      window.smallest = lesser(window.smallest, low);
      window.largest = greater(window.largest, high);
    };
    if (all_binned) {
      for (int lane = 0; lane < kLanes; ++lane) widen(smallest[lane], largest[lane]);
    } else {
      for (std::size_t j = 0; j < i; ++j) {
        if (x[j] > 0 && weight_of(j) > 0) widen(x[j], x[j]);
      }
    }
    if (i < size) return start + i;
  }
  return count;
}

std::size_t scan(const double* values, const double* weights, std::size_t count,
                 BinWindow& window) {
  return weights != nullptr ? scan_values<true>(values, weights, count, window)
                            : scan_values<false>(values, weights, count, window);
}

}  // namespace
}  // namespace phasetype
