#pragma once

// The argument of the forward and backward recursions of an arrival process.

#include <cstddef>
#include <cstdint>

#include "simd/arguments/lanes.hpp"

namespace phasetype {

constexpr int kMaxHiddenStates = 32;

/// Steps of a hidden Markov chain. Each symbol has a matrix of `states` padded rows.
struct HiddenPass {
  const double* matrices;
  int states;
  const std::uint16_t* symbols;
  std::size_t count;
  int step;        // from one symbol to the next: 1, or -1 to run backwards through transposes
  double* vector;  // in and out, padded; it comes back with the sum 1
  double* record = nullptr;  // the forward vector before each step, in `count` padded rows or less
};

}  // namespace phasetype
