#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "simd/arguments/for_matrices.hpp"

namespace phasetype {

/// A sparse matrix in compressed rows.
template <class Scalar>
struct Rows {
  using Entry = SparseEntry<Scalar>;
  std::vector<std::size_t> starts{0};
  std::vector<Entry> entries;

  int rows() const { return static_cast<int>(starts.size()) - 1; }
  std::span<const Entry> operator[](int row) const {
    return {entries.data() + starts[row], entries.data() + starts[row + 1]};
  }
  void end_row() { starts.push_back(entries.size()); }
  /// Adds an entry to the open row, unless it is zero.
  void add(int column, Scalar value) {
    if (value != Scalar{}) entries.push_back({column, value});
  }

  Rows transposed(int columns) const {
    Rows result{std::vector<std::size_t>(columns + 1), entries};
    for (const Entry& entry : entries) ++result.starts[entry.column + 1];
    for (int j = 0; j < columns; ++j) result.starts[j + 1] += result.starts[j];
    std::vector<std::size_t> free = result.starts;
    for (int i = 0; i < rows(); ++i) {
      for (const Entry& entry : (*this)[i]) result.entries[free[entry.column]++] = {i, entry.value};
    }
    return result;
  }
};

using SparseRows = Rows<double>;

}  // namespace phasetype
