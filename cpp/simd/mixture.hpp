#pragma once

#include "simd/vec.hpp"

namespace phasetype {
namespace {

/// The E-step of a mixture in log space, with one point in each lane.
double mixture(const MixturePass& pass) {
  const int branches = pass.branches;
  double *terms = pass.work, *members = terms + branches * kLanes,
         *time = members + branches * kLanes;
  for (int b = 0; b < 2 * branches; ++b) store(members + b * kLanes, Vec{});
  Vec loglik{};
  for (std::size_t at = 0; at < pass.count; at += kLanes) {
    const std::size_t left = pass.count - at;
    const Vec t = load_some(pass.times + at, left, pass.times[at]);
    const Vec log_t = load_some(pass.log_times + at, left, pass.log_times[at]);
    const Vec weight = load_some(pass.weights + at, left, 0);
    Vec largest = splat(-__builtin_huge_val()), sum{};
    for (int b = 0; b < branches; ++b) {
      const Vec term = pass.offsets[b] + pass.powers[b] * log_t - pass.rates[b] * t;
      store(terms + b * kLanes, term);
      largest = greater(term, largest);
    }
    for (int b = 0; b < branches; ++b) {
      const Vec term = exp_of_negative(load(terms + b * kLanes) - largest);
      store(terms + b * kLanes, term);
      sum += term;
    }
    loglik += weight * (largest + log(sum));
    const Vec share = weight / sum;
    for (int b = 0; b < branches; ++b) {
      const Vec part = load(terms + b * kLanes) * share;
      store(members + b * kLanes, load(members + b * kLanes) + part);
      store(time + b * kLanes, load(time + b * kLanes) + part * t);
    }
  }
  for (int b = 0; b < branches; ++b) {
    pass.members[b] = total(load(members + b * kLanes));
    pass.time[b] = total(load(time + b * kLanes));
  }
  return total(loglik);
}

}  // namespace
}  // namespace phasetype
