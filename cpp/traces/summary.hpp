#pragma once

#include <cmath>
#include <cstdint>
#include <span>

#include "linalg/matrix.hpp"
#include "simd/arguments/for_traces.hpp"
#include "traces/weighted_sample.hpp"

namespace phasetype {

/// A trace reduced to eight moments per bin, with 64 bins per octave. Its size depends on the
/// range of the values and not on their number.
class Summary {
 public:
  /// Adds the values up to the first invalid value or weight, and returns how many that is.
  /// `weights` is empty or as long as `values`. Chunks of kChunk values merge in order, so the
  /// sums are the same for every thread count. With an `origin`, it adds their distances above
  /// that, and zero for those below.
  std::size_t add(std::span<const double> values, std::span<const double> weights, int threads,
                  double origin = 0);
  static constexpr std::size_t kChunk = 1 << 17;

  /// The same on this thread alone, for a few values at a time. `weights` may be null.
  std::size_t scan(const double* values, const double* weights, std::size_t count,
                   double origin = 0);

  void merge(const Summary& other);
  /// Empties it, and keeps its memory.
  void clear();

  /// The Gauss nodes of the positive values, with 2^level bins per octave.
  Sample nodes(int level) const;

  /// A value with the share `probability` of all weight at or below it, to within its bin.
  double quantile(double probability) const;

  /// The weight of the positive values up to each edge of a bin, from the smallest value to the
  /// largest, which stand for the outer edges.
  Sample cumulative() const;

  /// How many values were added, whatever their weight.
  std::uint64_t count() const { return count_; }
  double zero_weight() const { return zero_weight_; }
  double positive_weight() const;
  /// The range of the positive values.
  double smallest() const { return smallest_; }
  double largest() const { return largest_; }

  /// The whole state as numbers, and back. Not a stored format: it may change with any release.
  std::vector<double> state() const;
  static Summary from_state(std::span<const double> state);

 private:
  void cover(std::uint64_t low_key, std::uint64_t high_key);
  /// The keys from the smallest value's to the largest's, as [first, end).
  std::pair<std::uint64_t, std::uint64_t> keys() const;
  const double* bin(std::uint64_t key) const {
    return moments_.data() + (key - first_) * kBinMoments;
  }
  double* bin(std::uint64_t key) { return moments_.data() + (key - first_) * kBinMoments; }

  std::uint64_t first_ = 0, count_ = 0;
  AlignedVector<double> moments_;
  double zero_weight_ = 0, smallest_ = HUGE_VAL, largest_ = 0;
};

}  // namespace phasetype
