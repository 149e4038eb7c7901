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

/// Takes values in blocks: the positions and the range by vectors, then the bins one by one.
template <bool Weighted>
std::size_t scan_values(const double* values, const double* weights, std::size_t count,
                        BinWindow& window) {
  constexpr std::size_t kBlock = 128;
  const std::uint64_t first = window.first, bins = window.count;
  double* const moments = window.moments;
  double u[kBlock], u2[kBlock];
  for (std::size_t start = 0; start < count; start += kBlock) {
    const double* x = values + start;
    const std::size_t size = lesser(kBlock, count - start);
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
    bool all_binned = true;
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
