#pragma once

#include "simd/vec.hpp"

namespace phasetype {
namespace {

/// 2^x to 2e-14, with x held between -720 and 900. The polynomial is Chebyshev's on [-1/2, 1/2].
inline Vec bounded_exp2(Vec x) {
  constexpr double kRound = 0x1.8p52,
                   c[] = {1.0000000000000135,    0.6931471805599462,     0.2402265069564034,
                          0.05550410866465167,   0.009618129193934313,   0.0013333558200794592,
                          0.0001540343375125101, 1.5252672924850737e-05, 1.325964524488711e-06,
                          1.0205905413765595e-07};
  x = lesser(greater(x, splat(-720)), splat(900));
  const Vec shifted = x + kRound, r = x - (shifted - kRound), r2 = r * r;
  const Vec even = c[0] + r2 * (c[2] + r2 * (c[4] + r2 * (c[6] + r2 * c[8])));
  const Vec odd = c[1] + r2 * (c[3] + r2 * (c[5] + r2 * (c[7] + r2 * c[9])));
  return (Vec)((Bits)(even + r * odd) + ((Bits)shifted << 52));
}

void fill_row(const AllocationPass& pass, const double* levels, const DensityRow& density) {
  const auto [offset, power, rate, row] = density;
  const double *times = pass.times, *log_times = pass.log_times;
  for (std::size_t at = 0, size = pass.size; at < size; at += kLanes) {
    const Vec base = offset - load(levels + at);
    store(row + at, bounded_exp2(base + power * load(log_times + at) - rate * load(times + at)));
  }
}

/// Loops over the branches take this many vectors of times at once.
constexpr int kTile = 4;

template <int kVectors>
inline void weighted_sums(const AllocationPass& pass, std::size_t at, Vec (&sums)[kVectors]) {
  for (int v = 0; v < kVectors; ++v)
    sums[v] = pass.weights[0] * load(pass.rows[0] + at + v * kLanes);
  for (int b = 1; b < pass.branches; ++b) {
    for (int v = 0; v < kVectors; ++v)
      sums[v] += pass.weights[b] * load(pass.rows[b] + at + v * kLanes);
  }
}

/// Sums that count once share one logarithm: their product is kept as a mantissa and an exponent.
struct LogSum {
  static constexpr double kLeast = 0x1p-240, kMost = 0x1p240;
  Vec repeated{}, product = splat(1), least = splat(1), most = splat(1);
  Bits exponents{};

  template <int kVectors>
  void add(const AllocationPass& pass, std::size_t at) {
    Vec sums[kVectors];
    weighted_sums(pass, at, sums);
    for (int v = 0; v < kVectors; ++v) {
      const Vec count = load(pass.counts + at + v * kLanes), sum = greater(sums[v], splat(kLeast));
      least = lesser(least, sum), most = greater(most, sum);
      if (pass.counts[at] > 1) {
        repeated += count * log(sum);
      } else {
        product = count > 0 ? product * sum : product;
      }
    }
    exponents += ((Bits)product >> 52) - 1023;
    product = (Vec)(((Bits)product & 0x000fffffffffffff) | 0x3ff0000000000000);
  }
};

Weighing weigh(const AllocationPass& pass) {
  LogSum sum;
  std::size_t at = 0;
  for (; at + kTile * kLanes <= pass.size; at += kTile * kLanes) sum.add<kTile>(pass, at);
  for (; at < pass.size; at += kLanes) sum.add<1>(pass, at);
  double product = 1, least = 1, most = 1;
  std::uint64_t exponent = 0;
  for (int lane = 0; lane < kLanes; ++lane) {
    product *= sum.product[lane];
    exponent += sum.exponents[lane];
    least = lesser(least, sum.least[lane]), most = greater(most, sum.most[lane]);
  }
  const double doublings = static_cast<double>(static_cast<std::int64_t>(exponent));
  return {total(sum.repeated) + __builtin_log(product) + 0.6931471805599453 * doublings,
          least <= LogSum::kLeast, most >= LogSum::kMost};
}

/// SplitMix64 at the given positions, in [0, 1). It needs no state, so every vector width gives a
/// time the same numbers.
inline Vec uniform_at(std::uint64_t key, Bits position) {
  Bits x = key + position * 0x9e3779b97f4a7c15;
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
  return (Vec)(((x ^ (x >> 31)) >> 12) | 0x3ff0000000000000) - 1;
}

/// Allocates `copies` copies of the times at `at`, or fewer where their count is smaller.
template <int kVectors, int kCapacity>
inline void allocate_copies(const AllocationPass& pass, std::size_t at, int copies,
                            std::uint64_t key, double* sums) {
  Bits lanes;
  for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = lane;
  Vec whole[kVectors], draws[kVectors][kCapacity], limits[kVectors]{}, before[kVectors]{};
  weighted_sums(pass, at, whole);
  for (int v = 0; v < kVectors; ++v) {
    const Vec count = load(pass.counts + at + v * kLanes);
    for (int copy = 0; copy < copies; ++copy) {
      const Vec u = uniform_at(key, lanes + (at + v * kLanes + copy * pass.size));
      draws[v][copy] =
          count > static_cast<double>(copy) ? u * whole[v] : splat(__builtin_huge_val());
    }
  }
  for (int b = 0; b < pass.branches; ++b, sums += 3 * kMaxLanes) {
    Vec count = load(sums), time = load(sums + kMaxLanes), log_time = load(sums + 2 * kMaxLanes);
    for (int v = 0; v < kVectors; ++v) {
      const std::size_t j = at + v * kLanes;
      Vec below{};
      if (b + 1 == pass.branches) {
        below = load(pass.counts + j);
      } else {
        limits[v] += pass.weights[b] * load(pass.rows[b] + j);
        for (int copy = 0; copy < copies; ++copy)
          below = draws[v][copy] < limits[v] ? below + 1 : below;
      }
      const Vec members = below - before[v];
      before[v] = below;
      count += members;
      time += members * load(pass.times + j);
      log_time += members * load(pass.log_times + j);
    }
    store(sums, count), store(sums + kMaxLanes, time), store(sums + 2 * kMaxLanes, log_time);
  }
}

void allocate(const AllocationPass& given, std::size_t at, std::uint64_t key, double* sums) {
  const AllocationPass pass = given;  // which the stores cannot then change
  for (; at < pass.size && pass.counts[at] > 1; at += kLanes) {
    const int copies = pass.branches > 1 ? static_cast<int>(pass.counts[at]) : 0;
    allocate_copies<1, kMaxCopies>(pass, at, copies, key, sums);
  }
  for (; at + kTile * kLanes <= pass.size; at += kTile * kLanes) {
    allocate_copies<kTile, 1>(pass, at, 1, key, sums);
  }
  for (; at < pass.size; at += kLanes) allocate_copies<1, 1>(pass, at, 1, key, sums);
}

}  // namespace
}  // namespace phasetype
