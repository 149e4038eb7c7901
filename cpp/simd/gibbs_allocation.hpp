#pragma once

// The Gibbs sampler's passes over the service times t_j, for a mixture of Erlang distributions with
// the weights w_i, means mu_i and shapes nu_i (Ausín, Wiper and Lillo 2001).
//
//   fill_row():  row_i[j] = t_j Erlang(t_j; nu_i, mu_i),
//   weigh():     totals[j] = sum_i w_i row_i[j], and the sum of count_j log totals[j],
//   allocate():  each copy of t_j goes to branch i with the probability w_i row_i[j] / totals[j].
//
// The allocations are not stored. Each branch gets only the number, the sum and the sum of the
// logarithms of its values, which is all that the other steps need.
//
// Shapes: the times, the counts, the totals and each row have `size` entries, a multiple of
// kMaxLanes. Cost: O(size) for a row, O(branches size) to weigh, and O(branches) for each copy that
// is allocated.

#include "simd/vec.hpp"

namespace phasetype {
namespace {

/// Loops take a tile of vectors at once, and then what is left by blocks of kMaxLanes times.
constexpr int kTile = 4, kPerBlock = kMaxLanes / kLanes;

/// Hides a bound from the compiler. Against a constant that it can see, GCC compares and blends in
/// place of one min or max.
inline Vec hidden_bound(double bound) {
  const volatile double hidden = bound;
  return splat(hidden);
}

inline bool all_at_most(Vec x, double bound) {
  const auto above = (Bits)(x > bound);
  std::uint64_t any = 0;
  for (int lane = 0; lane < kLanes; ++lane) any |= above[lane];
  return any == 0;
}

/// x becomes 2^x, to 2e-14, for |x| < 1000. The polynomial is Chebyshev's on [-1/2, 1/2].
template <int kVectors>
inline void raise_two(Vec (&x)[kVectors]) {
  constexpr double kRound = 0x1.8p52,
                   c[] = {1.0000000000000135,    0.6931471805599462,     0.2402265069564034,
                          0.05550410866465167,   0.009618129193934313,   0.0013333558200794592,
                          0.0001540343375125101, 1.5252672924850737e-05, 1.325964524488711e-06,
                          1.0205905413765595e-07};
  Vec shifted[kVectors], r[kVectors];
  for (int v = 0; v < kVectors; ++v) {
    shifted[v] = x[v] + kRound;
    r[v] = x[v] - (shifted[v] - kRound);
    x[v] = c[8] + r[v] * c[9];
  }
  for (int power = 7; power >= 0; --power) {
    for (int v = 0; v < kVectors; ++v) x[v] = c[power] + r[v] * x[v];
  }
  for (int v = 0; v < kVectors; ++v) x[v] = (Vec)((Bits)x[v] + ((Bits)shifted[v] << 52));
}

/// Without levels, an exponent is at most log2 of the Erlang density's peak, so only rounding at a
/// huge shape can make it overflow. A sharp density is at its floor in most tiles, which then skip
/// the exponential.
template <int kVectors, bool kCanOverflow, bool kSharp = false>
[[gnu::always_inline]] inline std::size_t fill_tiles(const CountedTimes& values,
                                                     const DensityRow& density, std::size_t at) {
  const auto [offset, power, rate, levels, row] = density;
  const double *times = values.times, *log_times = values.log_times;
  const Vec least = hidden_bound(-720);
  for (const std::size_t size = values.size; at + kVectors * kLanes <= size;) {
    Vec x[kVectors];
    for (int v = 0; v < kVectors; ++v) {
      const std::size_t j = at + v * kLanes;
      x[v] = offset + power * load(log_times + j) - rate * load(times + j);
      if (kCanOverflow) x[v] = lesser(levels ? x[v] - load(levels + j) : x[v], splat(900));
      x[v] = greater(x[v], least);
    }
    Vec most = x[0];
    for (int v = 1; v < kVectors; ++v) most = greater(most, x[v]);
    if (kSharp && all_at_most(most, -720)) {
      for (int v = 0; v < kVectors; ++v) x[v] = splat(0x1p-720);
    } else {
      raise_two(x);
    }
    for (int v = 0; v < kVectors; ++v, at += kLanes) store(row + at, x[v]);
  }
  return at;
}

void fill_row(const CountedTimes& values, const DensityRow& density) {
  if (density.levels != nullptr || density.power > 1e12) {
    fill_tiles<kPerBlock, true>(values, density, 0);
  } else if (density.power > 500) {
    fill_tiles<kPerBlock, false>(values, density,
                                 fill_tiles<kTile, false, true>(values, density, 0));
  } else {
    fill_tiles<kPerBlock, false>(values, density, fill_tiles<kTile, false>(values, density, 0));
  }
}

template <int kVectors>
inline std::size_t total_tiles(const DensityTable& table, std::size_t at, std::size_t size) {
  const auto [branches, weights, rows, totals] = table;
  while (at + kVectors * kLanes <= size) {
    Vec sums[kVectors];
    for (int v = 0; v < kVectors; ++v) sums[v] = weights[0] * load(rows[0] + at + v * kLanes);
    for (int b = 1; b < branches; ++b) {
      const double* row = rows[b] + at;
      for (int v = 0; v < kVectors; ++v) sums[v] += weights[b] * load(row + v * kLanes);
    }
    for (int v = 0; v < kVectors; ++v, at += kLanes) store(totals + at, sums[v]);
  }
  return at;
}

/// Totals that count once share one logarithm: their product is kept as a mantissa and an exponent.
struct LogSum {
  static constexpr double kLeast = 0x1p-240, kMost = 0x1p240;
  Vec floor = hidden_bound(kLeast), least = hidden_bound(1), most = least;
  Vec repeated{}, product = splat(1);
  Bits exponents{};

  Vec bounded(Vec total) {
    least = lesser(least, total), most = greater(most, total);
    return greater(total, floor);
  }

  void multiply(Vec factor) {
    product *= factor;
    exponents += ((Bits)product >> 52) - 1023;
    product = (Vec)(((Bits)product & 0x000fffffffffffff) | 0x3ff0000000000000);
  }
};

Weighing weigh(const CountedTimes& values, const DensityTable& table) {
  const std::size_t size = values.size;
  total_tiles<kPerBlock>(table, total_tiles<2 * kTile>(table, 0, size), size);
  LogSum sum;
  std::size_t at = 0;
  const auto next = [&] {
    at += kLanes;
    return sum.bounded(load(table.totals + at - kLanes));
  };
  while (at < values.first_single) {
    const Vec count = load(values.counts + at);
    sum.repeated += count * log(next());
  }
  while (at + 4 * kLanes <= values.end_single) {
    const Vec a = next(), b = next(), c = next(), d = next();
    sum.multiply((a * b) * (c * d));
  }
  while (at < size) {
    const Vec count = load(values.counts + at), factor = next();
    sum.multiply(count > 0 ? factor : splat(1));
  }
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

/// `count` numbers in [0, 1), a multiple of kMaxLanes.
inline void draw_uniforms(LaneStreams& streams, std::size_t count, double* out) {
  for (int lane = 0; lane < kMaxLanes; lane += kLanes) {
    Bits s[4];
    for (int i = 0; i < 4; ++i) __builtin_memcpy(&s[i], streams.words[i] + lane, sizeof(Bits));
    Bits a = s[0], b = s[1], c = s[2], d = s[3];
    for (std::size_t at = lane; at < count; at += kMaxLanes) {
      store(out + at, (Vec)(((a + d) >> 12) | 0x3ff0000000000000) - 1);
      const Bits shifted = b << 17;
      c ^= a, d ^= b, b ^= c, a ^= d, c ^= shifted;
      d = (d << 45) | (d >> 19);
    }
    s[0] = a, s[1] = b, s[2] = c, s[3] = d;
    for (int i = 0; i < 4; ++i) __builtin_memcpy(streams.words[i] + lane, &s[i], sizeof(Bits));
  }
}

/// Each branch's count, sum and sum of logarithms. Neighbours add to different banks, so that
/// none waits for the last one's store.
struct Banks {
  static constexpr int kCount = 4;
  alignas(64) double of[kMaxBranches][kCount][4];

  static void add(double* bank, const double* terms, double copies) {
    constexpr int kWidth = kLanes < 4 ? kLanes : 4;
    typedef double Part __attribute__((vector_size(8 * kWidth)));
    for (int i = 0; i < 4; i += kWidth) {
      store(bank + i, load<Part>(bank + i) + copies * load<Part>(terms + i));
    }
  }
};

/// Allocates the copies of one block of kMaxLanes times.
inline void allocate_block(const CountedTimes& values, const DensityTable& table, std::size_t block,
                           LaneStreams& streams, double* draws, Banks& sums) {
  const auto copies = static_cast<int>(values.counts[block]);
  draw_uniforms(streams, copies * kMaxLanes, draws);
  for (std::size_t at = block; at < block + kMaxLanes; at += kLanes, draws += kLanes) {
    const Vec count = load(values.counts + at), scale = 1 / load(table.totals + at);
    for (auto copy = static_cast<int>(values.counts[at + kLanes - 1]); copy < copies; ++copy) {
      double* draw = draws + copy * kMaxLanes;
      store(draw, count > static_cast<double>(copy) ? load(draw) : splat(2));
    }
    Vec limit{}, before{};
    for (int b = 0; b < table.branches; ++b) {
      Vec below = count;
      if (b + 1 < table.branches) {
        const Vec odds = table.weights[b] * load(table.rows[b] + at);
        if (all_at_most(odds * scale, 0x1p-64)) continue;  // far below the draws' spacing
        limit += odds;
        const Vec share = limit * scale;
        Bits hits{};
        for (int copy = 0; copy < copies; ++copy) {
          hits -= (Bits)(load(draws + copy * kMaxLanes) < share);
        }
        below = (Vec)(hits | 0x4330000000000000) - 0x1p52;
      }
      const Vec members = below - before;
      before = below;
      for (int lane = 0; lane < kLanes; ++lane) {
        const std::size_t j = at + lane;
        Banks::add(sums.of[b][j % Banks::kCount], values.terms + 4 * j, members[lane]);
      }
    }
  }
}

/// A draw's branch is the number of running sums of the odds that it has passed.
template <int kVectors>
inline std::size_t choose_tiles(const DensityTable& table, std::size_t first, std::size_t at,
                                std::size_t count, const double* draws, std::uint64_t* branches) {
  for (; at + kVectors * kLanes <= count; at += kVectors * kLanes) {
    Vec short_of[kVectors];
    Bits passed[kVectors]{};
    for (int v = 0; v < kVectors; ++v) {
      short_of[v] = -load(draws + at + v * kLanes) * load(table.totals + first + at + v * kLanes);
    }
    for (int b = 0; b + 1 < table.branches; ++b) {
      const double* row = table.rows[b] + first + at;
      for (int v = 0; v < kVectors; ++v) {
        short_of[v] += table.weights[b] * load(row + v * kLanes);
        passed[v] += (Bits)short_of[v] >> 63;
      }
    }
    for (int v = 0; v < kVectors; ++v) {
      const Bits bytes = passed[v] * sizeof(Banks::of[0]);
      __builtin_memcpy(branches + at + v * kLanes, &bytes, sizeof bytes);
    }
  }
  return at;
}

void allocate(const CountedTimes& values, const DensityTable& given, std::size_t at,
              LaneStreams& streams, BranchSums* members) {
  const DensityTable table = given;  // which the stores cannot then change
  constexpr std::size_t kChunk = 256;
  alignas(64) double draws[kMaxCopies * kMaxLanes];
  alignas(64) std::uint64_t offsets[kChunk];
  Banks sums;
  __builtin_memset(sums.of, 0, table.branches * sizeof sums.of[0]);
  for (; at < values.first_single; at += kMaxLanes) {
    allocate_block(values, table, at, streams, draws, sums);
  }
  for (; at < values.size; at += kChunk) {
    const std::size_t count = lesser(kChunk, values.size - at);
    draw_uniforms(streams, count, draws);
    const std::size_t tiled = choose_tiles<kTile>(table, at, 0, count, draws, offsets);
    choose_tiles<kPerBlock>(table, at, tiled, count, draws, offsets);
    const double* terms = values.terms + 4 * at;
    for (std::size_t j = 0; j < count; j += kMaxLanes) {
      for (int i = 0; i < kMaxLanes; ++i) {
        char* bank = reinterpret_cast<char*>(sums.of[0][i % Banks::kCount]);
        Banks::add(reinterpret_cast<double*>(bank + offsets[j + i]), terms + 4 * (j + i), 1);
      }
    }
  }
  for (int b = 0; b < table.branches; ++b) {
    auto& banks = sums.of[b];
    for (int bank = 1; bank < Banks::kCount; ++bank) Banks::add(banks[0], banks[bank], 1);
    members[b] = {banks[0][0], banks[0][1], banks[0][2]};
  }
}

}  // namespace
}  // namespace phasetype
