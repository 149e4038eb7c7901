#pragma once

// The kernels that check an incomplete trace and sort its values by how they were observed. A value
// is exact, or is a clock's tick, or is known to lie in (a, infinity), (0, b] or (a, b]. Its
// truncation window has one of the last three forms too.
//
// are_sound() tests the rules for values, weights and windows. find_kinds() writes one bit for each
// value and Kind. pick() copies the numbers whose bit is set into a packed array.
//
// Shapes: a call takes at most kStretch values, and the bits are kKinds x (kStretch / 64) words.
// Cost: O(1) a value.

#if PHASETYPE_LANES > 2
#include <immintrin.h>
#endif

#include "simd/vec.hpp"

namespace phasetype {
namespace {

using Truths = decltype(Vec{} < Vec{});
constexpr double kEndless = __builtin_huge_val();

/// Bit i is the truth in lane i.
inline std::uint64_t bits_of(Truths truths) {
#if PHASETYPE_LANES == 8
  return _mm512_movepi64_mask((__m512i)truths);
#elif PHASETYPE_LANES == 4
  return static_cast<unsigned>(_mm256_movemask_pd((__m256d)truths));
#else
  return static_cast<std::uint64_t>((truths[0] & 1) | (truths[1] & 2));
#endif
}

/// One bit for each of kWordBits values. `test` gives the truths of a vector from an index on.
template <class Test>
inline std::uint64_t word_of(Test test) {
  std::uint64_t word = 0;
#pragma GCC unroll 16
  for (std::size_t i = 0; i < kWordBits; i += kLanes) word |= bits_of(test(i)) << i;
  return word;
}

template <class Test>
inline bool all_of(Test test) {
  Truths all = ~Truths{};
#pragma GCC unroll 4
  for (std::size_t i = 0; i < kWordBits; i += kLanes) all &= test(i);
  return bits_of(~all) == 0;
}

/// kWordBits records. Without upper ends, they are the values.
struct Word {
  const double *values, *weights, *upper, *below, *above;
  const std::uint8_t* observed;
  double tick, lead;

  Vec value(std::size_t i) const { return load(values + i); }
  Vec end(std::size_t i) const { return load(upper + i); }
  Vec opening(std::size_t i) const { return load(below + i); }
  Vec closing(std::size_t i) const { return load(above + i); }
  /// The ends of a value's tick, which are the value itself without a clock.
  Vec tick_start(std::size_t i) const { return greater(Vec{}, value(i) - lead); }
  Vec tick_end(std::size_t i) const { return value(i) + (tick - lead); }

  std::uint64_t censored() const {
    static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
    constexpr std::uint64_t kLow = 0x7f7f7f7f7f7f7f7f, kGather = 0x0002040810204081;
    std::uint64_t word = 0, bytes;
    for (std::size_t i = 0; observed != nullptr && i < kWordBits; i += 8) {
      __builtin_memcpy(&bytes, observed + i, 8);
      // The top bit of each byte that is zero; a product gathers those in the top byte.
      word |= (~(((bytes & kLow) + kLow) | bytes | kLow) * kGather >> 56) << i;
    }
    return word;
  }

  /// Those that are exact or a clock's reading, unless they are censored.
  std::uint64_t points() const {
    if (upper == values) return ~std::uint64_t{0};
    return word_of([&](std::size_t i) { return end(i) == value(i); });
  }
};

/// Calls visit(word, its number). A last word that is short is filled up with its first record.
template <class Visit>
inline void for_each_word(const Records& records, Visit visit) {
  double openings[kWordBits], closings[kWordBits], rooms[5][kWordBits];
  std::uint8_t flags[kWordBits];
  for (std::size_t i = 0; i < kWordBits; ++i)
    openings[i] = records.opening, closings[i] = records.closing;
  for (std::size_t at = 0; at < records.count; at += kWordBits) {
    const std::size_t left = records.count - at;
    const auto column = [&](const auto* from, auto* room, decltype(from) otherwise) {
      if (from == nullptr) return otherwise;
      if (left >= kWordBits) return from + at;
      for (std::size_t i = 0; i < kWordBits; ++i) room[i] = from[at + (i < left ? i : 0)];
      return decltype(from){room};
    };
    const double* values = column(records.values, rooms[0], openings);
    visit(Word{values, column(records.weights, rooms[1], nullptr),
               column(records.upper, rooms[2], values), column(records.below, rooms[3], openings),
               column(records.above, rooms[4], closings), column(records.observed, flags, nullptr),
               records.tick, records.lead},
          at / kWordBits);
  }
}

/// Whether the windows are sound, and each value could have been seen in its own.
inline bool windows_hold(const Word& w) {
  const Truths clockless = splat(w.tick) == 0;
  const bool well_inside = all_of([&](std::size_t i) {
    const Vec a = w.opening(i), x = w.value(i);
    return (a >= 0) & (a <= x) & (x < w.closing(i)) & (clockless | (a == 0) | (a < w.tick_end(i)));
  });
  if (well_inside) return true;
  const std::uint64_t censored = w.censored(), points = w.points();
  for (std::size_t i = 0; i < kWordBits; ++i) {
    const double x = w.values[i], a = w.below[i], b = w.above[i];
    const bool is_read = (points & ~censored) >> i & 1;
    const double low = is_read ? greater(0.0, x - w.lead) : x;
    const double high = is_read               ? x + (w.tick - w.lead)
                        : (censored >> i & 1) ? kEndless
                                              : w.upper[i];
    const bool inside = low == high ? a <= x && x <= b : high > a && low < b;
    if (!(a >= 0 && a < b && inside && (high < kEndless || x >= a))) return false;
  }
  return true;
}

bool are_sound(const Records& records, double& total_weight) {
  const bool truncated = records.below != nullptr || records.above != nullptr ||
                         records.opening != 0 || records.closing != kEndless;
  bool sound = true;
  for_each_word(records, [&](const Word& w, std::size_t) {
    sound &= all_of([&](std::size_t i) {
      const Vec x = w.value(i);
      return ((x >= kSmallestDuration) | (x == 0)) & (x < kEndless);
    });
    if (w.weights != nullptr) {
      sound &= all_of([&](std::size_t i) {
        return (load(w.weights + i) >= 0) & (load(w.weights + i) < kEndless);
      });
    }
    if (w.observed != nullptr) {
      std::uint8_t flags = 0;
      for (std::size_t i = 0; i < kWordBits; ++i) flags |= w.observed[i];
      sound &= flags <= 1;
    }
    if (w.upper != w.values) {
      sound &= all_of([&](std::size_t i) { return w.end(i) >= w.value(i); });
      if (const std::uint64_t censored = w.censored()) {
        sound &= (censored & ~w.points() &
                  word_of([&](std::size_t i) { return w.end(i) < kEndless; })) == 0;
      }
    }
    if (truncated) sound &= windows_hold(w);
  });
  Vec sum{};
  for (std::size_t i = 0; records.weights != nullptr && i < records.count; i += kLanes)
    sum += load_some(records.weights + i, records.count - i, 0);
  total_weight += records.weights != nullptr ? total(sum) : static_cast<double>(records.count);
  return sound;
}

/// Writes the ends of the intervals within their windows. Those of `read` are a clock's ticks, and
/// those of `endless` have no upper end of their own.
inline void clip_ends(const Word& w, std::uint64_t read, std::uint64_t endless, double* lower,
                      double* upper) {
  Bits lanes;
  for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = std::uint64_t{1} << lane;
  for (std::size_t i = 0; i < kWordBits; i += kLanes) {
    const auto is_read = (lanes & (read >> i)) != 0, is_endless = (lanes & (endless >> i)) != 0;
    const Vec high = is_read ? w.tick_end(i) : is_endless ? splat(kEndless) : w.end(i);
    store(lower + i, greater(w.opening(i), is_read ? w.tick_start(i) : w.value(i)));
    store(upper + i, lesser(w.closing(i), high));
  }
}

/// A test is skipped where no record of a word depends on it.
bool find_kinds(const Records& records, const KindPass& pass) {
  const bool truncated = pass.lower != nullptr;
  bool any_far = false;
  const auto far_among = [&](const double* ends) {
    const std::uint64_t far = word_of([&](std::size_t i) { return load(ends + i) >= pass.far; });
    if (far != 0) {
      any_far |= !all_of([&](std::size_t i) {
        return (load(ends + i) < pass.far) | (load(ends + i) == kEndless);
      });
    }
    return far;
  };
  const std::uint64_t all_open = records.closing >= pass.far ? ~std::uint64_t{0} : 0;
  any_far = all_open != 0 && records.closing < kEndless;
  std::size_t counts[kKinds]{};
  for_each_word(records, [&](const Word& w, std::size_t word) {
    const std::size_t at = word * kWordBits, left = records.count - at;
    const std::uint64_t all = left < kWordBits ? (std::uint64_t{1} << left) - 1 : ~std::uint64_t{0};
    const std::uint64_t censored = w.censored(), points = all & w.points() & ~censored;
    std::uint64_t exact = points, ticks = 0;
    if (w.tick > 0) {
      // A tick is empty at a zero that was rounded up, and below the rounding of its reading.
      const auto is_wide = [&](std::size_t i) { return w.tick_start(i) != w.tick_end(i); };
      exact = all_of(is_wide) ? 0 : points & ~word_of(is_wide);
      ticks = points & ~exact;
      if (truncated) {
        ticks &= word_of([&](std::size_t i) {
          return (w.tick_start(i) >= w.opening(i)) & (w.tick_end(i) <= w.closing(i));
        });
      }
    }
    const std::uint64_t rest = all & ~exact & ~ticks;
    const std::uint64_t open = records.above != nullptr ? far_among(w.above) : all_open;
    std::uint64_t endless = censored;
    if (w.upper != w.values && rest != 0) endless |= far_among(w.upper) & ~points;
    const double* lower = w.values;
    if (truncated && rest != 0) {
      clip_ends(w, points, endless, pass.lower + at, pass.upper + at);
      lower = pass.lower + at;
    }
    const std::uint64_t closed = rest & ~(endless & open);
    const std::uint64_t from_zero =
        closed != 0 ? word_of([&](std::size_t i) { return load(lower + i) == 0; }) : 0;
    std::uint64_t opens = 0, closes = 0;
    if (records.below != nullptr || records.above != nullptr) {
      const auto is_positive = [&](std::size_t i) { return w.opening(i) != 0; };
      opens = all_of(is_positive) ? all : all & word_of(is_positive);
      closes = all & ~open;
      // Exact zeros leave no window.
      if ((closes & ~opens) != 0)
        closes &= ~(exact & word_of([&](std::size_t i) { return w.value(i) == 0; }));
    }
    const std::uint64_t kinds[kKinds] = {
        exact,           ticks,           rest & ~closed, closed & from_zero, closed & ~from_zero,
        opens & ~closes, closes & ~opens, opens & closes};
#pragma GCC unroll 8
    for (int kind = 0; kind < kKinds; ++kind) {
      pass.bits[kind][word] = kinds[kind];
      if (kinds[kind] != 0) counts[kind] += __builtin_popcountll(kinds[kind]);
    }
  });
  for (int kind = 0; kind < kKinds; ++kind) pass.counts[kind] = counts[kind];
  return any_far;
}

#if PHASETYPE_LANES == 4
/// For each choice of four doubles, the order of their halves that brings the chosen ones first.
struct Packings {
  alignas(32) int halves[16][8]{};

  constexpr Packings() {
    for (int choice = 0; choice < 16; ++choice) {
      for (int half = 0, next = 0; half < 8; ++half) {
        if ((choice >> (half / 2)) & 1) halves[choice][next++] = half;
      }
    }
  }
};
constexpr Packings kPackings;
#endif

std::size_t pick(const double* from, const std::uint64_t* bits, std::size_t count, double* to) {
  double* const start = to;
  for (std::size_t at = 0; at < count; at += kWordBits) {
    std::uint64_t word = bits[at / kWordBits];
#if PHASETYPE_LANES > 2
    if (word != 0 && at + kWordBits <= count) {
#pragma GCC unroll 16
      for (std::size_t i = at; i < at + kWordBits; i += kLanes, word >>= kLanes) {
        const unsigned choice = word & ((1 << kLanes) - 1);
#if PHASETYPE_LANES == 8
        store(to, _mm512_maskz_compress_pd(static_cast<__mmask8>(choice), load(from + i)));
#else
        const __m256i order = *reinterpret_cast<const __m256i*>(kPackings.halves[choice]);
        store(to, _mm256_permutevar8x32_ps((__m256)load(from + i), order));
#endif
        to += __builtin_popcount(choice);
      }
    }
#endif
    for (; word != 0; word &= word - 1) *to++ = from[at + __builtin_ctzll(word)];
  }
  return static_cast<std::size_t>(to - start);
}

}  // namespace
}  // namespace phasetype
