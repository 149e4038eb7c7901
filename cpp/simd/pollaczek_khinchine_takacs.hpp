#pragma once

// The Laplace transforms of the waiting time, the sojourn time and the busy period of an M/G/1
// queue whose service is a mixture of Erlang distributions. Let `rate` be the arrival rate, idle =
// 1 - load, and
//
//   S(s) = atom + sum_b weight_b (1 + s mean_b / shape_b)^-shape_b,   E(s) = S(s) - 1 + s E[S].
//
// Then the transforms are
//
//   wait:         W(s) = idle s / (idle s + rate E(s))          (Pollaczek and Khinchine),
//   sojourn:      W(s) S(s),
//   busy period:  B(s) = S(u), where idle u + rate E(u) = s     (Takács).
//
// The last is B(s) = S(s + rate - rate B(s)), in a form that does not cancel near s = 0.
// prediction/m_g_1_transform_inversion.cpp inverts them.
//
// Shapes: a call takes kMaxLanes complex points s, as a row of real and a row of imaginary parts.
// Cost: O(log shape) for each branch, times Newton's steps for the busy period.

#include "simd/vec.hpp"

namespace phasetype {
namespace {

/// A complex number in each lane.
struct ComplexVec {
  Vec re, im;
};
inline ComplexVec operator+(ComplexVec a, ComplexVec b) { return {a.re + b.re, a.im + b.im}; }
inline ComplexVec operator-(ComplexVec a, ComplexVec b) { return {a.re - b.re, a.im - b.im}; }
inline ComplexVec operator+(double a, ComplexVec b) { return {a + b.re, b.im}; }
inline ComplexVec operator*(double a, ComplexVec b) { return {a * b.re, a * b.im}; }
inline ComplexVec operator*(ComplexVec a, ComplexVec b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
inline Vec norm(ComplexVec a) { return a.re * a.re + a.im * a.im; }
inline ComplexVec inverse(ComplexVec a) {
  const Vec scale = 1 / norm(a);
  return {a.re * scale, -a.im * scale};
}
template <class Mask>
inline ComplexVec select(Mask mask, ComplexVec a, ComplexVec b) {
  return {mask ? a.re : b.re, mask ? a.im : b.im};
}

/// S(s) less its atom, 1 - S(s), E(s) = S(s) - 1 + mean s, E'(s) and -S'(s). Each keeps its own
/// digits.
struct ServiceTransform {
  ComplexVec positive, complement, excess, slope, fall;
};

/// A branch has p^shape, where p = 1 / (1 + z). Binary powering carries v = p^n, d = v - 1 and
/// e = d + n z, so the cost is logarithmic in the shape, and nothing cancels near zero.
inline ServiceTransform service_transform(const ErlangQueue& queue, ComplexVec s) {
  ServiceTransform sum{};
  for (int b = 0; b < queue.branches; ++b) {
    const auto shape = static_cast<std::uint64_t>(queue.shapes[b]);
    const ComplexVec z = (queue.means[b] / queue.shapes[b]) * s, p = inverse(1 + z);
    const ComplexVec d1 = -1 * (z * p), e1 = -1 * (z * d1);
    ComplexVec v = p, d = d1, e = e1;
    for (int bit = 62 - __builtin_clzll(shape); bit >= 0; --bit) {
      const ComplexVec square = d * d;
      v = v * v, d = d + d + square, e = e + e + square;
      if (shape >> bit & 1) {
        const ComplexVec cross = d * d1;
        v = v * p, d = d + d1 + cross, e = e + e1 + cross;
      }
      v = select(norm(v) > 0.25, 1 + d, v);
    }
    const double weight = queue.weights[b];
    sum.positive = sum.positive + weight * v;
    sum.complement = sum.complement - weight * d;
    sum.excess = sum.excess + weight * e;
    sum.slope = sum.slope - (weight * queue.means[b]) * (d + d1 + d * d1);
    sum.fall = sum.fall + (weight * queue.means[b]) * (v * p);
  }
  return sum;
}

/// Takács's equation is s = idle u + rate E(u), and then the busy period's transform is S(u).
/// Right of the branch point the plain iteration contracts, so it replaces any Newton step that
/// leaves that side or fails to bring the two sides closer.
inline bool solve_busy(const ErlangQueue& queue, ComplexVec s, ComplexVec& u,
                       ServiceTransform& at) {
  ComplexVec fallback = queue.rate + s;
  Vec best = splat(__builtin_huge_val());
  for (int iteration = 0; iteration < 2000; ++iteration) {
    u = select(u.re > queue.branch_point, u, fallback);
    at = service_transform(queue, u);
    const ComplexVec miss = s - queue.idle * u - queue.rate * at.excess;
    const ComplexVec step = miss * inverse(queue.idle + queue.rate * at.slope);
    const Vec size = norm(miss), scale = norm(u);
    const auto done = (norm(step) <= 1e-18 * lesser(scale, splat(1))) | (size <= 1e-30 * norm(s));
    bool all_done = true;
    for (int lane = 0; lane < kLanes; ++lane) all_done &= done[lane] != 0;
    if (all_done) {
      at.complement = at.complement + at.fall * step;  // the last step, to first order
      at.positive = at.positive - at.fall * step;
      return true;
    }
    const auto closer = size < best;
    const ComplexVec next = select(done, u, select(closer, u + step, fallback));
    fallback = select(closer, u + miss, fallback);
    best = done ? best : closer ? size : splat(__builtin_huge_val());
    u = next;
  }
  return false;
}

bool delay_transform(const ErlangQueue& queue, Delay delay, TransformPass& pass) {
  for (int at = 0; at < kMaxLanes; at += kLanes) {
    const auto put = [at](double (*to)[kMaxLanes], ComplexVec value) {
      store(to[0] + at, value.re);
      store(to[1] + at, value.im);
    };
    const ComplexVec s{load(pass.s[0] + at), load(pass.s[1] + at)};
    if (delay == Delay::busy) {
      ComplexVec u{load(pass.u[0] + at), load(pass.u[1] + at)};
      ServiceTransform service;
      if (!solve_busy(queue, s, u, service)) return false;
      put(pass.u, u);
      put(pass.complement, service.complement);
      put(pass.positive, service.positive);
      continue;
    }
    // Pollaczek and Khinchine: W(s) = idle s / (idle s + rate E(s)).
    const ServiceTransform service = service_transform(queue, s);
    const ComplexVec scale = inverse(queue.idle * s + queue.rate * service.excess);
    ComplexVec complement = queue.rate * (service.excess * scale);
    ComplexVec positive = (queue.idle * queue.rate) * (service.complement * scale);
    if (delay == Delay::sojourn) {
      const ComplexVec wait = queue.idle * (s * scale);
      complement = complement + wait * service.complement;
      positive = wait * service.positive + queue.atom * positive;
    }
    put(pass.complement, complement);
    put(pass.positive, positive);
  }
  return true;
}

}  // namespace
}  // namespace phasetype
