#pragma once

// The argument of the kernel that evaluates a density or a tail at many times.

#include "simd/arguments/lanes.hpp"

namespace phasetype {

/// Points in cells of their own. All arrays reach to a multiple of kMaxLanes, and hold valid
/// points.
struct CellPoints {
  const double* const* coefficients;  // by point, zero from its last term on
  const double *positions, *bases;
  int count, terms;
  double intensity, unit;
  double least;  // a value up to this, before the unit, gives NaN
};
constexpr int kMostCellPoints = 128;

}  // namespace phasetype
