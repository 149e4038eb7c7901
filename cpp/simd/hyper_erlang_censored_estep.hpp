#pragma once

// The E-step of a hyper-Erlang distribution on values that are only known to lie in an interval I.
// Each lane holds one interval.
//
// Let P_k(I) be the probability of I under k stages of a branch's rate. Those stages outlast t if a
// Poisson count N with the mean rate t is below k, so P_k(I) comes from Poisson sums. Since t
// f_k(t) = (k / rate) f_(k+1)(t), an interval with the weight w adds
//
//   members_b += w alpha_b P_k(I) / P(I),   time_b += w alpha_b (k / rate) P_(k+1)(I) / P(I),
//
// where P(I) = sum_b alpha_b P_k(I), each branch with its own k and rate. The kernel returns the
// sum of w log P(I).
//
// Shapes: the parameters and both sums have one entry a branch, and `first`, `second` and the
// weights have `count`. Cost: O(count) for each stage of the model.

#include "simd/vec.hpp"

namespace phasetype {
namespace {

struct Reciprocals {
  double of[256]{};

  constexpr Reciprocals() {
    for (int k = 1; k < 256; ++k) of[k] = 1.0 / k;
  }
};
constexpr Reciprocals kReciprocals;

/// A probability under k stages and under k + 1.
struct StagePair {
  Vec own, longer;
};

/// P(N < k), P(N = k - 1) and P(N = k), all times exp(shift).
struct PoissonHead {
  Vec fewer, before, last;

  PoissonHead(int k, Vec y, Vec shift) {
    fewer = before = exp_of_negative(shift - y);
    for (int j = 1; j < k; ++j) fewer += before *= y * kReciprocals.of[j];
    last = before * (y * kReciprocals.of[k]);
  }

  StagePair survival() const { return {fewer, fewer + last}; }

  /// Without a shift. Below `cut` a series replaces the difference from one, which would cancel.
  StagePair absorbed(int k, Vec y, double cut) const {
    Vec more = 1 - (fewer + last);
    const Vec small = y < cut ? y : Vec{};
    if (const double largest = highest(small); largest > 0) {
      Vec term = last, sum{};
      double bound = 1;
      for (int j = k + 1; bound > 1e-17; bound *= largest * kReciprocals.of[++j])
        sum += term *= small * kReciprocals.of[j];
      more = y < cut ? sum : more;
    }
    more = y > 0 ? more : Vec{};
    return {more + last, more};
  }

  static double highest(Vec v) {
    double largest = v[0];
    for (int lane = 1; lane < kLanes; ++lane) largest = greater(largest, v[lane]);
    return largest;
  }
};

/// Of one branch, times exp(shift). The shift is zero wherever rate * first is below `cut`.
inline StagePair erlang_interval(IntervalForm form, int k, double rate, Vec first, Vec second,
                                 Vec shift) {
  const double cut = k + 1 - __builtin_sqrt(k + 1.0);
  const Vec y = rate * first, z = rate * second;
  const PoissonHead at_first(k, y, shift);
  if (form == IntervalForm::beyond) return at_first.survival();
  if (form == IntervalForm::within) return at_first.absorbed(k, y, cut);
  if (form == IntervalForm::narrow) {
    // Gauss's rule with three nodes. The first is at y, and the width is z.
    constexpr double kStep = 0.3872983346207417;
    const PoissonHead middle(k, y + kStep * z, shift), end(k, y + 2 * kStep * z, shift);
    return {z / 18 * (5 * (at_first.before + end.before) + 8 * middle.before),
            z / 18 * (5 * (at_first.last + end.last) + 8 * middle.last)};
  }
  const PoissonHead at_second(k, z, shift);
  const StagePair from = at_first.survival(), to = at_second.survival();
  const StagePair late{from.own - to.own, from.longer - to.longer};
  if (PoissonHead::highest(cut - y) <= 0) return late;
  // The smaller tail cancels less.
  const StagePair low = at_first.absorbed(k, y, cut), high = at_second.absorbed(k, z, cut);
  return {y < cut ? high.own - low.own : late.own,
          y < cut ? high.longer - low.longer : late.longer};
}

double mixture_tails(const MixtureTailsPass& pass) {
  const int branches = pass.branches;
  double *terms = pass.work, *sums = terms + 2 * branches * kLanes, slowest = pass.rates[0];
  for (int b = 0; b < 2 * branches; ++b) store(sums + b * kLanes, Vec{});
  for (int b = 1; b < branches; ++b) slowest = lesser(slowest, pass.rates[b]);
  // With at most kMaxTailStages stages and this much shift, a branch whose exponential is flushed
  // to zero has less than 1e-90.
  constexpr double kMostShift = 1e5;
  const bool within = pass.form == IntervalForm::within;
  const double least = within ? 1e-250 : 1e-70;
  Vec loglik{};
  for (std::size_t at = 0; at < pass.count; at += kLanes) {
    const std::size_t left = pass.count - at;
    const Vec first = load_some(pass.first + at, left, pass.first[at]);
    const Vec second = load_some(pass.second + at, left, pass.second[at]);
    const Vec weight = load_some(pass.weights + at, left, 0), events = slowest * first;
    const Vec shift = within ? Vec{} : events > kMaxTailStages + 1.0 ? events : Vec{};
    Vec sum{};
    for (int b = 0; b < branches; ++b) {
      const StagePair part = erlang_interval(pass.form, static_cast<int>(pass.shapes[b]),
                                             pass.rates[b], first, second, shift);
      store(terms + 2 * b * kLanes, part.own);
      store(terms + (2 * b + 1) * kLanes, part.longer);
      sum += pass.alpha[b] * part.own;
    }
    const Vec doubt = ((sum > least) & (sum < 1e250) & (shift < kMostShift)) ? Vec{} : splat(1);
    if (total(doubt) > 0) return __builtin_nan("");
    loglik += weight * (log(sum) - shift);
    const Vec share = weight / sum;
    for (int b = 0; b < 2 * branches; ++b)
      store(sums + b * kLanes, load(sums + b * kLanes) + share * load(terms + b * kLanes));
  }
  for (int b = 0; b < branches; ++b) {
    pass.members[b] += pass.alpha[b] * total(load(sums + 2 * b * kLanes));
    pass.time[b] +=
        pass.alpha[b] * pass.shapes[b] / pass.rates[b] * total(load(sums + (2 * b + 1) * kLanes));
  }
  return total(loglik);
}

}  // namespace
}  // namespace phasetype
