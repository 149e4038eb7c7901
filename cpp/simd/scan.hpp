#pragma once

#include "simd/vec.hpp"

namespace phasetype {
namespace {

using Pair = double __attribute__((vector_size(16)));

/// A value's position in its bin, in [-1, 1), from the mantissa bits below the key.
inline Vec bin_position(Vec values) {
  const Bits low = ((Bits)values << (64 - kPositionBits)) >> 12;
  return (Vec)(low | 0x4000000000000000) - 3;
}

/// bin[k] += weight * u^k for k = 0..7.
inline void add_powers(double* bin, double weight, double u, double u2, double u4) {
  if constexpr (kLanes >= 4) {
    using Quad = double __attribute__((vector_size(32)));
    const Quad low = Quad{1, u, 1, u} * Quad{1, 1, u2, u2} * weight;
    store(bin, load<Quad>(bin) + low);
    store(bin + 4, load<Quad>(bin + 4) + low * u4);
  } else {
    const Pair first = Pair{1, u} * weight, second = first * u2;
    store(bin, load<Pair>(bin) + first);
    store(bin + 2, load<Pair>(bin + 2) + second);
    store(bin + 4, load<Pair>(bin + 4) + first * u4);
    store(bin + 6, load<Pair>(bin + 6) + second * u4);
  }
}

template <bool Weighted>
std::size_t scan_values(const double* values, const double* weights, std::size_t count,
                        BinWindow& window) {
  constexpr std::size_t kBlock = 64;
  const std::uint64_t first = window.first, bins = window.count;
  double* const moments = window.moments;
  double smallest = window.smallest, largest = window.largest;
  double u[kBlock], u2[kBlock], u4[kBlock];
  std::size_t done = 0;
  while (done < count) {
    const std::size_t size = lesser(kBlock, count - done);
    for (std::size_t i = 0; i < size; i += kLanes) {
      const Vec position = bin_position(load_some(values + done + i, size - i, 0));
      const Vec square = position * position;
      store(u + i, position);
      store(u2 + i, square);
      store(u4 + i, square * square);
    }
    for (std::size_t i = 0; i < size; ++i, ++done) {
      const double x = values[done], weight = Weighted ? weights[done] : 1;
      // Zero, negative, infinite and NaN values all have keys outside every window.
      const std::uint64_t bin = (__builtin_bit_cast(std::uint64_t, x) >> kPositionBits) - first;
      if (bin >= bins || !(weight > 0 && weight < __builtin_inf())) [[unlikely]] {
        if ((x == 0 && weight >= 0 && weight < __builtin_inf()) ||
            (weight == 0 && x > 0 && x < __builtin_inf())) {
          window.zero_weight += weight;
          continue;
        }
        count = done;
        break;
      }
      smallest = lesser(smallest, x);
      largest = greater(largest, x);
      add_powers(moments + bin * kBinMoments, weight, u[i], u2[i], u4[i]);
    }
  }
  window.smallest = smallest;
  window.largest = largest;
  return done;
}

std::size_t scan(const double* values, const double* weights, std::size_t count,
                 BinWindow& window) {
  return weights != nullptr ? scan_values<true>(values, weights, count, window)
                            : scan_values<false>(values, weights, count, window);
}

}  // namespace
}  // namespace phasetype
