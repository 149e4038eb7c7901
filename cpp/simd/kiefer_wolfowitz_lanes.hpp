#pragma once

// The recursion of Kiefer and Wolfowitz (1955) for the waits at c servers, with one load in each
// lane. Let V_1 <= ... <= V_c be the times until the servers are free. For each customer,
//
//   V <- V - factor gap,   wait = max(V_1, 0),   V_1 <- wait + service,
//
// and V is sorted again. The new entry takes its place by minima and maxima, without a branch.
//
// Shapes: the gaps and services have `count` entries, V is c x kMaxLanes, and the waits are
// kMaxLanes x count. Cost: O(c) a customer.

#include "simd/vec.hpp"

namespace phasetype {
namespace {

void replay_in_lanes(LaneReplay& pass) {
  constexpr int kParts = kMaxLanes / kLanes;
  const int last = pass.servers - 1;
  const std::size_t count = pass.count;
  Vec free_in[kMaxLaneServers][kParts], factors[kParts];
  __builtin_memcpy(free_in, pass.free_in, pass.servers * sizeof free_in[0]);
  __builtin_memcpy(factors, pass.factors, sizeof factors);
  double* const waits = pass.waits;
  for (std::size_t i = 0; i < count; ++i) {
    const double gap = pass.gaps[i], service = pass.services[i];
    for (int part = 0; part < kParts; ++part) {
      const Vec passed = gap * factors[part];
      Vec own = free_in[0][part] - passed;
      const Vec wait = greater(own, Vec{}), end = wait + service;
      for (int k = 0; k < last; ++k) {
        const Vec next = free_in[k + 1][part] - passed;
        free_in[k][part] = lesser(greater(own, end), next);
        own = next;
      }
      free_in[last][part] = greater(own, end);
      for (int lane = 0; lane < kLanes; ++lane)
        waits[(part * kLanes + lane) * count + i] = wait[lane];
    }
  }
  __builtin_memcpy(pass.free_in, free_in, pass.servers * sizeof free_in[0]);
}

}  // namespace
}  // namespace phasetype
