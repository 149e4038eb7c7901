#pragma once

// The arguments of the kernels for busy periods, and for waits at many loads at once.

#include <cstddef>

#include "simd/arguments/for_matrices.hpp"

namespace phasetype {

/// One uniformized step of a queue's length and service phase. A row of `in` and `out` is a phase,
/// with `levels` entries, a multiple of kMaxLanes, between kMaxLanes zeros on either side.
struct LevelPass {
  int phases;
  std::size_t levels, stride;
  const std::size_t* starts;  // of the jumps into each phase
  const SparseEntry<double>* jumps;
  const double *stays, *exits, *alpha;
  double arrival;
  const double* in;
  double *out, *served;  // `served` is one more row; its first entry leaves the queue empty
};

constexpr int kMaxQuantiles = 6;

/// SM/M/c at kMaxLanes loads, as simd/sm_m_c_wait.hpp and queues/waits_by_load.hpp describe it.
struct SemiMarkovPass {
  int regimes, phases, servers, models, levels;
  const double *alpha, *rates, *P;
  const double* late;  // one minus each level
  const double* arrival_rates;
  double trust;     // the factor on the state that gives the first guess
  double* state;    // in and out: Y, by lane
  double* work;     // aligned, of regimes^2 (regimes^2 + phases (2 + regimes)) kMaxLanes doubles
  double* figures;  // out: by model, figure and lane
};

constexpr int kMaxLaneServers = 128;

/// Customers through kMaxLanes queues, each with its own factor on the gaps.
struct LaneReplay {
  const double *gaps, *services;
  std::size_t count;
  int servers;
  double factors[kMaxLanes];
  double free_in[kMaxLaneServers][kMaxLanes];  // in and out: from the latest arrival, ascending
  double* waits;                               // out: `count` for each lane
};

}  // namespace phasetype
