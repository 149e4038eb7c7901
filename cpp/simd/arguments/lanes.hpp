#pragma once

// The padding that every kernel relies on. A lane is one double of a vector register.

namespace phasetype {

/// Rows that kernels read or write by whole vectors are padded with zeros to a multiple of this.
constexpr int kMaxLanes = 8;

}  // namespace phasetype
