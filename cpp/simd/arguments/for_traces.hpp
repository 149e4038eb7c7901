#pragma once

// The arguments of the kernels that check, classify and summarise a trace's values.

#include <cstddef>
#include <cstdint>

namespace phasetype {

constexpr int kBinMoments = 8;
/// The summary has 2^kFinestLevel bins per octave.
constexpr int kFinestLevel = 6;
constexpr int kPositionBits = 52 - kFinestLevel;

/// Moments of the bins with keys first .. first + count - 1. A value's key is its bit pattern
/// shifted right by kPositionBits.
struct BinWindow {
  double* moments;
  std::uint64_t first, count;
  double smallest, largest, zero_weight;
  double origin;  // unless it is zero, a value counts by its distance above this, or as zero
};

/// Below this a double has too few bits to be put in a bin.
constexpr double kSmallestDuration = 0x1p-1028;

/// At most kStretch values of a trace, and how they were observed. Null stands for a column that
/// the trace does not have.
struct Records {
  const double *values, *weights, *upper, *below, *above;
  const std::uint8_t* observed;
  std::size_t count;
  double opening, closing;  // the limits where `below` or `above` is null
  double tick, lead;        // a reading x stands for (x - lead, x - lead + tick], unless tick is 0
};
constexpr std::size_t kStretch = 2048, kWordBits = 64;

/// A value has one of the first five kinds, and if it has limits of its own, at most one of the
/// others. "Beyond" has no upper end, "within" starts at zero, and "between" has both ends.
enum Kind {
  kExact,
  kTick,
  kBeyond,
  kWithin,
  kBetween,
  kWindowBeyond,
  kWindowWithin,
  kWindowBetween,
  kKinds
};
struct KindPass {
  double far;             // an upper end from here on is infinite
  double *lower, *upper;  // out: the ends within the window, in whole words; null without windows
  std::uint64_t (*bits)[kStretch / kWordBits];  // out: by kind, one bit for each value
  std::size_t* counts;                          // out: by kind
};

}  // namespace phasetype
