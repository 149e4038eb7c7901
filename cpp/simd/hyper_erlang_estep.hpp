#pragma once

// The E-step of a hyper-Erlang distribution (Thümmler, Buchholz and Telek 2005). With every shape 1
// it is that of a hyperexponential one (Khayari, Sadre and Haverkort 2003). Branch b has the weight
// alpha_b, k_b stages and the rate rates_b. For times t with weights w,
//
//   term_b(t) = alpha_b rates_b^k_b t^(k_b - 1) exp(-rates_b t) / (k_b - 1)!
//             = exp(offsets_b + powers_b log t - rates_b t),
//   P(b | t) = term_b(t) / f(t),   f(t) = sum_b term_b(t),
//   members_b += sum w P(b | t),   time_b += sum w P(b | t) t.
//
// The kernel returns the sum of w log f(t). It takes the largest exponent out before it adds the
// terms, and each lane holds one time. The M-step is in
// fitting/em_hyper_erlang_hyperexponential.cpp.
//
// Shapes: the parameters and both sums have one entry a branch, and the times, their logarithms and
// the weights have `count`. Cost: O(branches count), whatever the shapes.

#include "simd/vec.hpp"

namespace phasetype {
namespace {

/// Branch by branch over a block of points, whose exponentials are then independent.
double mixture_block(const MixturePass& pass, std::size_t first, int count) {
  constexpr int kVectors = kMixtureBlock / kLanes;
  const int branches = pass.branches, vectors = (count + kLanes - 1) / kLanes;
  Vec t[kVectors], log_t[kVectors], largest[kVectors], sum[kVectors];
  for (int v = 0; v < vectors; ++v) {
    const std::size_t at = first + v * kLanes, left = count - v * kLanes;
    t[v] = load_some(pass.times + at, left, pass.times[at]);
    log_t[v] = load_some(pass.log_times + at, left, pass.log_times[at]);
    largest[v] = splat(-__builtin_huge_val()), sum[v] = Vec{};
  }
  double* terms = pass.work;
  for (int b = 0; b < branches; ++b) {
    const double offset = pass.offsets[b], power = pass.powers[b], rate = pass.rates[b];
    for (int v = 0; v < vectors; ++v, terms += kLanes) {
      const Vec term = offset + power * log_t[v] - rate * t[v];
      store(terms, term);
      largest[v] = greater(term, largest[v]);
    }
  }
  terms = pass.work;
  for (int b = 0; b < branches; ++b) {
    for (int v = 0; v < vectors; ++v, terms += kLanes) {
      const Vec term = exp_of_negative(load(terms) - largest[v]);
      store(terms, term);
      sum[v] += term;
    }
  }
  Vec loglik{};
  for (int v = 0; v < vectors; ++v) {
    const Vec weight = load_some(pass.weights + first + v * kLanes, count - v * kLanes, 0);
    loglik += weight * (largest[v] + log(sum[v]));
    sum[v] = weight / sum[v];
    t[v] *= sum[v];
  }
  terms = pass.work;
  for (int b = 0; b < branches; ++b) {
    Vec members{}, time{};
    for (int v = 0; v < vectors; ++v, terms += kLanes) {
      members += load(terms) * sum[v];
      time += load(terms) * t[v];
    }
    pass.members[b] += pass.sign * total(members);
    pass.time[b] += pass.sign * total(time);
  }
  return total(loglik);
}

double mixture(const MixturePass& pass) {
  double loglik = 0;
  for (std::size_t at = 0; at < pass.count; at += kMixtureBlock) {
    loglik += mixture_block(pass, at,
                            static_cast<int>(lesser<std::size_t>(kMixtureBlock, pass.count - at)));
  }
  return loglik;
}

}  // namespace
}  // namespace phasetype
