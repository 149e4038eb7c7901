#pragma once

#include <cstdint>
#include <vector>

#include "linalg/sparse_rows.hpp"
#include "sampling/random_variates.hpp"

namespace phasetype {

/// Walker's alias tables: each picks one of its outcomes in constant time, from one random word.
class AliasTables {
 public:
  /// Adds a table that picks a column with a probability in proportion to its value. At least one
  /// value is positive.
  void add(std::vector<SparseRows::Entry> outcomes);

  int pick(int table, Stream& stream) const {
    const Range range = ranges_[table];
    if (range.size == 1) return slots_[range.first].outcomes[0];
    const auto scaled = static_cast<unsigned __int128>(stream.bits()) * range.size;
    const Slot& slot = slots_[range.first + static_cast<std::size_t>(scaled >> 64)];
    return slot.outcomes[static_cast<std::uint64_t>(scaled) >= slot.threshold];
  }

 private:
  struct Slot {
    std::uint64_t threshold;
    int outcomes[2];  // below the threshold, and from it on
  };
  struct Range {
    std::size_t first, size;
  };

  std::vector<Slot> slots_;
  std::vector<Range> ranges_;
};

/// A table's outcomes from a list of weights: column i has weights[i].
std::vector<SparseRows::Entry> numbered(const std::vector<double>& weights);

}  // namespace phasetype
