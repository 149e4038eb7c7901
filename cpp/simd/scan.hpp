#pragma once

#include "simd/vec.hpp"

namespace phasetype {
namespace {

/// bin[k] += weight * u^k for k = 0..7. Pairs, because filling a wider vector with powers costs
/// more shuffles than it saves additions.
inline void add_powers(double* bin, double weight, double u, double u2) {
  using Pair = double __attribute__((vector_size(16)));
  const Pair square{u2, u2}, fourth = square * square;
  const Pair first{weight, weight * u}, second = first * square;
  store(bin, load<Pair>(bin) + first);
  store(bin + 2, load<Pair>(bin + 2) + second);
  store(bin + 4, load<Pair>(bin + 4) + first * fourth);
  store(bin + 6, load<Pair>(bin + 6) + second * fourth);
}

/// A value's position in its bin, in [-1, 1), from the mantissa bits below the key.
inline Vec bin_position(Vec values) {
  const Bits low = ((Bits)values << (64 - kPositionBits)) >> 12;
  return (Vec)(low | 0x4000000000000000) - 3;
}

#if PHASETYPE_LANES == 4
/// The same for four values of weight 1, whose powers are transposed: half as many stores.
inline void add_four(double* moments, const std::uint64_t* offsets, Vec u) {
  const Vec one = splat(1), u2 = u * u, u3 = u * u2, u4 = u2 * u2;
  const Vec low[] = {{one[0], u[0], one[2], u[2]}, {one[1], u[1], one[3], u[3]}};
  const Vec high[] = {{u2[0], u3[0], u2[2], u3[2]}, {u2[1], u3[1], u2[3], u3[3]}};
#pragma GCC unroll 4
  for (int k = 0; k < 4; ++k) {
    const int half = k & 2;
    const Vec &a = low[k & 1], &b = high[k & 1], powers{a[half], a[half + 1], b[half], b[half + 1]};
    double* bin = moments + offsets[k];
    store(bin, load(bin) + powers);
    store(bin + 4, load(bin + 4) + powers * u4[k]);
  }
}

/// Adds a block of values of weight 1, if all lie in the window.
template <std::size_t kSize>
inline bool add_whole_block(const double* x, BinWindow& window) {
  double u[kSize];
  std::uint64_t offsets[kSize];
  Vec smallest = splat(window.smallest), largest = splat(window.largest);
  Bits outside{};
  for (std::size_t i = 0; i < kSize; i += kLanes) {
    const Vec some = load(x + i);
    const Bits bin = ((Bits)some >> kPositionBits) - window.first, offset = bin * kBinMoments;
    __builtin_prefetch(x + i + 2 * kSize);
    __builtin_memcpy(offsets + i, &offset, sizeof offset);
    store(u + i, bin_position(some));
    outside |= bin | (window.count - 1 - bin);
    smallest = lesser(smallest, some), largest = greater(largest, some);
  }
  if ((outside[0] | outside[1] | outside[2] | outside[3]) >> 63) return false;
  double* const moments = window.moments;
  for (std::size_t i = 0; i < kSize; i += kLanes) add_four(moments, offsets + i, load(u + i));
  for (int lane = 0; lane < kLanes; ++lane) {
    window.smallest = lesser(window.smallest, smallest[lane]);
    window.largest = greater(window.largest, largest[lane]);
  }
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
  double u[kBlock], u2[kBlock];
  bool all_binned = true;
  for (std::size_t start = 0; start < count; start += kBlock) {
    const double* x = values + start;
    const std::size_t size = lesser(kBlock, count - start);
#if PHASETYPE_LANES == 4
    // Zeros tend to recur, so the block after one with a zero is not tried.
    if (!Weighted && all_binned && size == kBlock && add_whole_block<kBlock>(x, window)) continue;
#endif
    Vec smallest = splat(window.smallest), largest = splat(window.largest);
    for (std::size_t i = 0; i < size; i += kLanes) {
      const Vec some = load_some(x + i, size - i, x[0]), position = bin_position(some);
      __builtin_prefetch(x + i + 2 * kBlock);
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
