#pragma once

// The boundary between portable code and the kernels compiled once per instruction set.
// Only plain structs cross it: an inline function used on both sides would let the linker
// hand an AVX copy to a processor without AVX.

#include <cstddef>
#include <cstdint>

namespace phasetype {

/// Rows that kernels read or write by whole vectors are padded with zeros to a multiple of this.
constexpr int kMaxLanes = 8;

/// Entry (i, j) is data[i * row_step + j * column_step], and zero unless -below <= j - i <= above.
template <class Real>
struct View {
  Real* data;
  int rows, columns;
  std::ptrdiff_t row_step, column_step;
  int below, above;
};

template <class Scalar>
struct SparseEntry {
  int column;
  Scalar value;
};

/// out += scale * M * in, for M in compressed rows. Rows of `in` and `out` have `width` entries,
/// without padding.
struct SparsePass {
  const std::size_t* starts;
  const SparseEntry<double>* entries;
  int rows;
  const double* in;
  double* out;
  std::size_t width;
  double scale;
};

constexpr int kBinMoments = 8;
/// The summary has 2^kFinestLevel bins per octave.
constexpr int kFinestLevel = 6;
constexpr int kPositionBits = 52 - kFinestLevel;

/// Moments of the bins with keys first .. first + count - 1. A value's key is its bit pattern
/// shifted right by kPositionBits.
struct BinWindow {
  double* moments;
  std::uint64_t first, count;
  double smallest, largest, zero_weight;
  double origin;  // unless it is zero, a value counts by its distance above this, or as zero
};

/// Below this a double has too few bits to be put in a bin.
constexpr double kSmallestDuration = 0x1p-1028;

/// At most kStretch values of a trace, and how they were observed. Null stands for a column that
/// the trace does not have.
struct Records {
  const double *values, *weights, *upper, *below, *above;
  const std::uint8_t* observed;
  std::size_t count;
  double opening, closing;  // the limits where `below` or `above` is null
  double tick, lead;        // a reading x stands for (x - lead, x - lead + tick], unless tick is 0
};
constexpr std::size_t kStretch = 2048, kWordBits = 64;

/// A value has one of the first five kinds, and if it has limits of its own, at most one of the
/// others. "Beyond" has no upper end, "within" starts at zero, and "between" has both ends.
enum Kind {
  kExact,
  kTick,
  kBeyond,
  kWithin,
  kBetween,
  kWindowBeyond,
  kWindowWithin,
  kWindowBetween,
  kKinds
};
struct KindPass {
  double far;             // an upper end from here on is infinite
  double *lower, *upper;  // out: the ends within the window, in whole words; null without windows
  std::uint64_t (*bits)[kStretch / kWordBits];  // out: by kind, one bit for each value
  std::size_t* counts;                          // out: by kind
};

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

/// A symmetric matrix of `size` rows of `width` entries, and vectors padded to that width.
struct RankTwoPass {
  int size, width;
  double* matrix;
  double growth;
  const double *step, *image, *in;
  double* out;
};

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

/// Points in cells of their own. All arrays reach to a multiple of kMaxLanes, and hold valid
/// points.
struct CellPoints {
  const double* const* coefficients;  // by point, zero from its last term on
  const double *positions, *bases;
  int count, terms;
  double intensity, unit;
  double least;  // a value up to this, before the unit, gives NaN
};
constexpr int kMostCellPoints = 128;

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

/// Distinct times with whole counts, in descending order of count. `size` is a multiple of
/// kMaxLanes, and so are the ends of the range of blocks in which every count is 1.
struct CountedTimes {
  const double *times, *log_times, *counts;
  /// For each time, four numbers: 1, the time, its logarithm and 0. They are all 0 in the padding.
  const double* terms;
  std::size_t size, first_single, end_single;
};
/// A mixture's densities at those times, over a factor that all branches share.
struct DensityTable {
  int branches;
  const double* weights;
  double* const* rows;
  double* totals;  // the weighted sum of the rows
};
/// A row to fill with 2^(offset + power log t - rate t - levels[j]). Null levels are zero.
struct DensityRow {
  double offset, power, rate;
  const double* levels;
  double* row;
};
/// The sum of count * log(total). Where a total left the range of doubles it was raised or lowered.
struct Weighing {
  double log_sum;
  bool raised, lowered;
};
/// The kernel allocates a time's copies one by one, up to this many.
constexpr int kMaxCopies = 256;
/// One xoshiro256+ generator for each of kMaxLanes lanes, so every vector width draws alike.
struct LaneStreams {
  std::uint64_t words[4][kMaxLanes];
};
/// Over the copies that were allocated to a branch.
struct BranchSums {
  double count, sum, log_sum;
};
/// The limit on a mixture's branches.
constexpr int kMaxBranches = 128;

/// A weighted gamma distribution, which counts at the times from `first` to `end` only. Both are
/// multiples of kMaxLanes. At its mean, log(t f(t)) is `log_height`, and has the derivative
/// `peak_slope` by the shape's logarithm.
struct GammaBranch {
  double log_height, shape, rate, log_mean, peak_slope;
  std::size_t first, end;
};
/// Scores are derivatives by the logarithms of a branch's weight (1), mean (b) and shape (c).
struct CurvaturePass {
  const double *times, *log_times, *roots;  // `roots` are the square roots of the counts
  std::size_t size;                         // a multiple of kMaxLanes
  const GammaBranch* branches;
  int count;
  double* work;           // (3 * count + 1) * size doubles
  double* moments;        // out: for each branch, its members' sums of 1, b, c, bb, bc and cc
  double* gram;           // out: the lower blocks of a square of 3 * count rows
  double* log_densities;  // out: log(t f(t))
};

/// An M/G/1 queue whose service is a mixture of Erlang distributions, and zero with the weight
/// that they leave.
struct ErlangQueue {
  int branches;
  const double *weights, *means, *shapes;
  double atom, rate, idle;  // `idle` is one minus the load
  double branch_point;      // the busy period's root u lies to the right of it
};
enum class Delay { waiting, sojourn, busy };

/// The Laplace transform F of a delay at kMaxLanes points s, as real and imaginary parts.
struct TransformPass {
  double s[2][kMaxLanes];
  double u[2][kMaxLanes];           // for the busy period: in, a guess, and out, the root
  double complement[2][kMaxLanes];  // out: 1 - F(s)
  double positive[2][kMaxLanes];    // out: F(s) less the mass at zero
};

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

struct Kernels {
  const char* name;
  /// out += scale * a * b, where the rows of `out` and `b` are contiguous and padded.
  void (*add_product)(const View<double>& out, const View<const double>& a,
                      const View<const double>& b, double scale);
  void (*add_sparse_product)(const SparsePass& pass);
  /// Adds values to their bins until a value other than zero falls outside the window, or a
  /// weight is invalid; returns how many it took. `weights` may be null.
  std::size_t (*scan)(const double* values, const double* weights, std::size_t count,
                      BinWindow& window);
  std::size_t (*chain_work_size)(const ChainPass& pass);
  /// Returns sum of w log f(x), or NaN where a density leaves the range of doubles.
  double (*chain)(const ChainPass& pass);
  void (*cell)(CellPass& pass);
  /// Fills the terms after the first, as fitting/estep_runge_kutta.cpp lays them out.
  void (*runge_kutta_terms)(const SmallSystem& system, double* terms);
  /// Returns sum of w log f(t).
  double (*mixture)(const MixturePass& pass);
  /// Returns the mass of `in`.
  double (*levels)(const LevelPass& pass);
  void (*fill_row)(const CountedTimes& values, const DensityRow& row);
  /// Fills the table's totals.
  Weighing (*weigh)(const CountedTimes& values, const DensityTable& table);
  /// Draws a branch for each copy of the times from `first` on, a multiple of kMaxLanes.
  void (*allocate)(const CountedTimes& values, const DensityTable& table, std::size_t first,
                   LaneStreams& streams, BranchSums* members);
  /// Returns the sum of count * log(t f(t)).
  double (*curvature)(const CurvaturePass& pass);
  /// Returns false if the busy period's equation was not solved.
  bool (*delay_transform)(const ErlangQueue& queue, Delay delay, TransformPass& pass);
  /// Returns the logarithm of the vector's sum after the steps, or NaN if that leaves the range of
  /// doubles.
  double (*forward)(const HiddenPass& pass);
  /// From the last symbol to the first, with the transposes and the record of forward(). Adds to
  /// the gradient of the log-likelihood by each matrix, and returns false if it could not.
  bool (*backward)(const HiddenPass& pass, double* gradients);
  /// Returns false for a number of regimes that it is not compiled for.
  bool (*semi_markov)(const SemiMarkovPass& pass);
  void (*replay_in_lanes)(LaneReplay& pass);
  /// Whether the records break no rule. Adds their weights to `total_weight`.
  bool (*are_sound)(const Records& records, double& total_weight);
  /// Returns whether it took a finite end for infinite.
  bool (*find_kinds)(const Records& records, const KindPass& pass);
  /// Copies the numbers whose bit is set, and returns how many. It may write kMaxLanes more.
  std::size_t (*pick)(const double* from, const std::uint64_t* bits, std::size_t count, double* to);
  /// Returns sum of w log P(interval), or NaN where a probability is too small to be trusted.
  double (*mixture_tails)(const MixtureTailsPass& pass);
  void (*contour_block)(const double* nodes, const double* weights, const double* times, int rows,
                        double* table);
  /// The doubt is infinite unless every value is positive.
  void (*contour_values)(ContourPass& pass);
  /// After contour_values(), whose shares may have been changed.
  void (*contour_slopes)(const ContourPass& pass, double* entry_density, double* holding);
  void (*update_and_apply)(const RankTwoPass& pass);
  void (*cell_values)(const CellPoints& points, double* out);
};

}  // namespace phasetype
