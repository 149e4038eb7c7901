#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "distributions/model.hpp"

namespace phasetype {

/// A sparse matrix in compressed rows.
struct SparseRows {
  struct Entry {
    int column;
    double value;
  };
  std::vector<std::size_t> starts{0};
  std::vector<Entry> entries;

  std::span<const Entry> operator[](int row) const {
    return {entries.data() + starts[row], entries.data() + starts[row + 1]};
  }
  void end_row() { starts.push_back(entries.size()); }
};

/// A valid phase-type representation of any size, held by its non-negative parts.
struct Generator {
  std::vector<double> alpha, exits, rates;  // rates[i] is -T(i, i)
  SparseRows jumps;
  double mass_at_zero = 0;

  int phases() const { return static_cast<int>(alpha.size()); }

  /// Checks (alpha, T), and throws std::invalid_argument with the entry at fault.
  static Generator checked(std::vector<double> alpha, const SparseRows& matrix);

  /// The same distribution without the phases that it never visits, ordered so that an acyclic
  /// generator is upper triangular and any other has a narrow band. It may have no phases.
  Generator reduced() const;

  Model dense() const;
};

}  // namespace phasetype
