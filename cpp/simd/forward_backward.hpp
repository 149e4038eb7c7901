#pragma once

// The forward and backward recursions of a hidden Markov chain (Baum and others 1970), with one
// matrix M_s for each symbol s. For the symbols s_1, ..., s_N,
//
//   a_n = a_(n-1) M_(s_n),   b_(n-1) = M_(s_n) b_n,   L = a_n b_n at every n,
//   d log L / d M_s[i][j] = sum over the n with s_n = s of a_(n-1)[i] b_n[j] / L.
//
// The caller gives a_0 and b_N. No row of a matrix sums to more than 1, so a vector only shrinks.
// It is rescaled only when it has become small, which keeps the division out of the chain of
// dependent steps.
//
// Shapes: the matrices and their gradients are symbols x states x padded states, and the record of
// the vectors a_n has N rows. Cost: O(N states^2).

#include "simd/vec.hpp"

namespace phasetype {
namespace {

using Two = double __attribute__((vector_size(16)));
#if PHASETYPE_LANES >= 4
using Four = double __attribute__((vector_size(32)));
#else
using Four = Two;
#endif

/// A vector over at most N states, in registers of the type V.
template <class V, int N>
struct StateVector {
  static constexpr int kWidth = sizeof(V) / 8, kParts = (N + kWidth - 1) / kWidth,
                       kStride = (N + kMaxLanes - 1) / kMaxLanes * kMaxLanes,
                       kLength = kParts * kWidth;
  V parts[kParts];

  static StateVector from(const double* values) {
    StateVector v;
    for (int p = 0; p < kParts; ++p) v.parts[p] = load<V>(values + p * kWidth);
    return v;
  }
  void to(double* values) const {
    for (int p = 0; p < kParts; ++p) store(values + p * kWidth, parts[p]);
  }
  double operator[](int i) const { return parts[i / kWidth][i % kWidth]; }

  static double sum_of(V v) {
    double sum = v[0] + v[1];
    for (int lane = 2; lane < kWidth; lane += 2) sum += v[lane] + v[lane + 1];
    return sum;
  }
  double sum() const {
    V all = parts[0];
    for (int p = 1; p < kParts; ++p) all += parts[p];
    return sum_of(all);
  }
  double dot(const StateVector& other) const {
    V all = parts[0] * other.parts[0];
    for (int p = 1; p < kParts; ++p) all += parts[p] * other.parts[p];
    return sum_of(all);
  }
  StateVector operator*(double factor) const {
    StateVector v;
    for (int p = 0; p < kParts; ++p) v.parts[p] = parts[p] * factor;
    return v;
  }
  void add(double factor, const StateVector& other) {
    for (int p = 0; p < kParts; ++p) parts[p] += factor * other.parts[p];
  }

  /// Two partial sums halve the latency.
  StateVector times(const double* matrix, int rows) const {
    StateVector even = from(matrix) * (*this)[0], odd{};
    if (N > kMaxLanes) {
      double own[kLength];
      to(own);
      for (int i = 1; i < rows; ++i) even.add(own[i], from(matrix + i * kStride));
      return even;
    }
    if (N > 1) odd = from(matrix + kStride) * (*this)[N > 1];
#pragma GCC unroll 8
    for (int i = 2; i < N; ++i) (i % 2 ? odd : even).add((*this)[i], from(matrix + i * kStride));
    for (int p = 0; p < kParts; ++p) even.parts[p] += odd.parts[p];
    return even;
  }
};

constexpr double kShrunk = 1e-40, kVanished = 1e-250;

template <class V, int N>
double forward_with(const HiddenPass& pass) {
  using State = StateVector<V, N>;
  const int rows = N > kMaxLanes ? pass.states : N;
  const std::uint16_t* symbol = pass.symbols;
  double* record = pass.record;
  State v = State::from(pass.vector);
  double log_scale = 0;
  for (std::size_t n = 0; n < pass.count; ++n, symbol += pass.step) {
    if (record) v.to(record + n * State::kLength);
    v = v.times(pass.matrices + *symbol * rows * State::kStride, rows);
    if (const double sum = v.sum(); __builtin_expect(!(sum > kShrunk), 0)) {
      if (!(sum > kVanished)) return __builtin_nan("");
      v = v * (1 / sum), log_scale += __builtin_log(sum);
    }
  }
  const double sum = v.sum();
  (v * (1 / sum)).to(pass.vector);
  return log_scale + __builtin_log(sum);
}

template <class V, int N>
bool backward_with(const HiddenPass& pass, double* gradients) {
  using State = StateVector<V, N>;
  const int rows = N > kMaxLanes ? pass.states : N;
  const std::uint16_t* symbols = pass.symbols;
  const double *matrices = pass.matrices, *record = pass.record;
  State after = State::from(pass.vector);
  for (std::size_t n = pass.count; n-- > 0;) {
    const int at = symbols[n] * rows * State::kStride;
    const double* reached = record + n * State::kLength;
    const State before = after.times(matrices + at, rows);
    const double likelihood = before.dot(State::from(reached));
    if (__builtin_expect(!(likelihood > 1e-290), 0)) return false;
    const State weighted = after * (1 / likelihood);
#pragma GCC unroll 8
    for (int i = 0; i < rows; ++i) {
      State row = State::from(gradients + at + i * State::kStride);
      row.add(reached[i], weighted);
      row.to(gradients + at + i * State::kStride);
    }
    after = before;
    if (__builtin_expect(likelihood < kShrunk * kShrunk, 0)) after = after * (1 / after.sum());
  }
  (after * (1 / after.sum())).to(pass.vector);
  return true;
}

#define PHASETYPE_BY_STATES(function, ...)                      \
  switch (pass.states) {                                        \
    case 1:                                                     \
      return function<Two, 1>(__VA_ARGS__);                     \
    case 2:                                                     \
      return function<Two, 2>(__VA_ARGS__);                     \
    case 3:                                                     \
      return function<Four, 3>(__VA_ARGS__);                    \
    case 4:                                                     \
      return function<Four, 4>(__VA_ARGS__);                    \
    case 5:                                                     \
      return function<Vec, 5>(__VA_ARGS__);                     \
    case 6:                                                     \
      return function<Vec, 6>(__VA_ARGS__);                     \
    case 7:                                                     \
      return function<Vec, 7>(__VA_ARGS__);                     \
    case 8:                                                     \
      return function<Vec, 8>(__VA_ARGS__);                     \
  }                                                             \
  if (pass.states <= 16) return function<Vec, 16>(__VA_ARGS__); \
  if (pass.states <= 24) return function<Vec, 24>(__VA_ARGS__); \
  return function<Vec, kMaxHiddenStates>(__VA_ARGS__)

double forward(const HiddenPass& pass) { PHASETYPE_BY_STATES(forward_with, pass); }

bool backward(const HiddenPass& pass, double* gradients) {
  PHASETYPE_BY_STATES(backward_with, pass, gradients);
}

#undef PHASETYPE_BY_STATES

}  // namespace
}  // namespace phasetype
