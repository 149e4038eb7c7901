#pragma once

// One uniformized step of an M/PH/1 queue that is truncated at a highest level
// (queues/busy_period_truncation.cpp). Entry (j, n) is the probability that the service is in phase
// j and n customers wait behind it. With all rates divided by the rate of uniformization,
//
//   served[n] = sum_i exits_i in[i][n],
//   out[j][n] = stays_j in[j][n] + sum_i jumps_ij in[i][n]
//               + arrival in[j][n - 1] + alpha_j served[n + 1].
//
// served[0] is the mass whose busy period ends in this step. An arrival at the highest level is
// turned away, so its mass stays there.
//
// Shapes: `in` and `out` are phases x levels, and the jumps are sparse rows, by the phase that they
// enter. Cost: O(levels (phases + jumps)).

#include "simd/vec.hpp"

namespace phasetype {
namespace {

/// N vectors of levels of phase j. Returns their mass before the step.
template <int N>
inline Vec level_panel(const LevelPass& pass, int j, std::size_t at) {
  const double* own = pass.in + j * pass.stride + at;
  Vec sum[N], mass{};
  for (int v = 0; v < N; ++v) {
    const Vec here = load(own + v * kLanes);
    mass += here;
    sum[v] = pass.stays[j] * here + pass.arrival * load(own + v * kLanes - 1);
  }
  const auto add = [&](double factor, const double* row) {
    for (int v = 0; v < N; ++v) sum[v] += factor * load(row + at + v * kLanes);
  };
  for (std::size_t e = pass.starts[j]; e < pass.starts[j + 1]; ++e) {
    add(pass.jumps[e].value, pass.in + pass.jumps[e].column * pass.stride);
  }
  if (pass.alpha[j] > 0) add(pass.alpha[j], pass.served + 1);
  for (int v = 0; v < N; ++v) store(pass.out + j * pass.stride + at + v * kLanes, sum[v]);
  return mass;
}

double levels(const LevelPass& pass) {
  for (std::size_t at = 0; at < pass.levels; at += kLanes) store(pass.served + at, Vec{});
  for (int i = 0; i < pass.phases; ++i) {
    for (std::size_t at = 0; at < pass.levels && pass.exits[i] > 0; at += kLanes) {
      store(pass.served + at,
            load(pass.served + at) + pass.exits[i] * load(pass.in + i * pass.stride + at));
    }
  }
  Vec mass{};
  for (int j = 0; j < pass.phases; ++j) {
    std::size_t at = 0;
    for (; at + 4 * kLanes <= pass.levels; at += 4 * kLanes) mass += level_panel<4>(pass, j, at);
    for (; at < pass.levels; at += kLanes) mass += level_panel<1>(pass, j, at);
    const std::size_t top = j * pass.stride + pass.levels - 1;  // where arrivals are turned away
    pass.out[top] += pass.arrival * pass.in[top];
  }
  return total(mass);
}

}  // namespace
}  // namespace phasetype
