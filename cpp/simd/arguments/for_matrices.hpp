#pragma once

// The arguments of the kernels for matrix products.

#include <cstddef>

#include "simd/arguments/lanes.hpp"

namespace phasetype {

/// Entry (i, j) is data[i * row_step + j * column_step], and zero unless -below <= j - i <= above.
template <class Real>
struct View {
  Real* data;
  int rows, columns;
  std::ptrdiff_t row_step, column_step;
  int below, above;
};

template <class Scalar>
struct SparseEntry {
  int column;
  Scalar value;
};

/// out += scale * M * in, for M in compressed rows. Rows of `in` and `out` have `width` entries,
/// without padding.
struct SparsePass {
  const std::size_t* starts;
  const SparseEntry<double>* entries;
  int rows;
  const double* in;
  double* out;
  std::size_t width;
  double scale;
};

}  // namespace phasetype
