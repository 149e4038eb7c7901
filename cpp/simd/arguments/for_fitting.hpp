#pragma once

// The arguments of the E-steps' kernels, and of the BFGS update.

#include <cstddef>

#include "simd/arguments/lanes.hpp"

namespace phasetype {

/// A chain of phases 0 -> 1 -> ... -> absorption, entered at phase i with probability alpha[i].
struct ChainPass {
  int phases;
  const double *alpha, *rates;
  int step_exponent;  // the step is h = 2^step_exponent, with h * (largest rate) <= 1/2
  int levels;         // every time is below h * 2^levels
  int spare_terms;    // Taylor terms beyond the longest path; 14 gives full precision
  const double *times, *weights;
  std::size_t count;
  double* work;           // chain_work_size() doubles
  double* entry_density;  // out: sum of w f(x | entry at i) / f(x)
  double* holding;        // out: sum of w rates[i] E[time in i | x]
};
constexpr int kChainBlock = 64;

/// A chain entered with the weights `entries`, and a table of simd/bromwich_integral.hpp.
struct ContourPass {
  int phases;
  const double *entries, *rates;
  double tilt;
  int blocks, count;  // of nodes, and of rows: a multiple of kMaxLanes
  const int* rows;    // by block, how many of them it has in the table
  const double *nodes, *table;
  std::size_t table_size;
  const double *weights, *scales;  // by row; a scale of zero marks padding
  double* work;             // (count + 2 phases) kMaxLanes + 4 phases blocks kContourNodes doubles
  double *values, *shares;  // out, by row: the value, and its weight over it
  double log_sum, doubt;    // out: sums of weight log(value), and of share * scale
};
constexpr int kContourNodes = kMaxLanes;

/// The points of one cell of the time axis, at positions r = time * inverse_step - origin, where
/// the density is proportional to sum_k coefficients[k] r^k.
struct CellPass {
  const double* coefficients;
  int terms;
  const double *times, *weights;
  std::size_t count;
  double inverse_step, origin;
  double* work;                              // terms * kMaxLanes doubles
  double* moments;                           // out: sum of w r^k / polynomial(r)
  double log_sum, position_sum, weight_sum;  // out: sums of w log polynomial(r), w r and w
};

/// A model of up to kMaxLanes phases, padded with zeros to that size.
struct SmallSystem {
  int phases;
  const double *generator, *transposed, *alpha;
};
constexpr int kRungeKuttaTerms = 5;

/// A mixture whose branch b has the weighted log-density offsets[b] + powers[b] log t - rates[b] t.
struct MixturePass {
  int branches;
  const double *offsets, *powers, *rates;
  const double *times, *log_times, *weights;
  std::size_t count;
  double* work;  // branches * kMixtureBlock doubles
  double sign;
  double *members, *time;  // these gain `sign` times the sums of w P(b | t) and of w P(b | t) t
};
constexpr int kMixtureBlock = 128;

/// By what `first` and `second` are: beyond or within `first`; between the two; or an interval so
/// narrow that it is integrated, with its first Gauss node and its width.
enum class IntervalForm { beyond, within, between, narrow };
constexpr int kMaxTailStages = 32;

/// A mixture of Erlang branches with at most kMaxTailStages stages, on intervals of one form.
struct MixtureTailsPass {
  int branches;
  const double *alpha, *shapes, *rates;
  IntervalForm form;
  const double *first, *second, *weights;
  std::size_t count;
  double* work;            // 4 * branches * kMaxLanes doubles
  double *members, *time;  // added to: sums of w P(b | interval) and of w E[t; b | interval]
};

/// A symmetric matrix of `size` rows of `width` entries, and vectors padded to that width.
struct RankTwoPass {
  int size, width;
  double* matrix;
  double growth;
  const double *step, *image, *in;
  double* out;
};

}  // namespace phasetype
