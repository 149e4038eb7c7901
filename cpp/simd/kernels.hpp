#pragma once

// The boundary between portable code and the kernels, which are compiled once per instruction set.
// Only the plain structs of simd/arguments cross it: an inline function used on both sides would
// let the linker hand an AVX copy to a processor without AVX.

#include "simd/arguments/for_arrivals.hpp"
#include "simd/arguments/for_bayes.hpp"
#include "simd/arguments/for_distributions.hpp"
#include "simd/arguments/for_fitting.hpp"
#include "simd/arguments/for_matrices.hpp"
#include "simd/arguments/for_queues.hpp"
#include "simd/arguments/for_traces.hpp"

namespace phasetype {

/// The kernels of one instruction set, listed under the files that define them.
struct Kernels {
  const char* name;

  // simd/matrix_product.hpp
  /// out += scale * a * b, where the rows of `out` and `b` are contiguous and padded.
  void (*add_product)(const View<double>& out, const View<const double>& a,
                      const View<const double>& b, double scale);
  void (*add_sparse_product)(const SparsePass& pass);

  // simd/bin_moments.hpp
  /// Adds values to their bins until a value other than zero falls outside the window, or a
  /// weight is invalid; returns how many it took. `weights` may be null.
  std::size_t (*scan)(const double* values, const double* weights, std::size_t count,
                      BinWindow& window);

  // simd/censoring_kinds.hpp
  /// Whether the records break no rule. Adds their weights to `total_weight`.
  bool (*are_sound)(const Records& records, double& total_weight);
  /// Returns whether it took a finite end for infinite.
  bool (*find_kinds)(const Records& records, const KindPass& pass);
  /// Copies the numbers whose bit is set, and returns how many. It may write kMaxLanes more.
  std::size_t (*pick)(const double* from, const std::uint64_t* bits, std::size_t count, double* to);

  // simd/polynomial_values.hpp
  void (*cell_values)(const CellPoints& points, double* out);

  // simd/polynomial_estep.hpp
  void (*cell)(CellPass& pass);

  // simd/canonical_form_estep.hpp
  std::size_t (*chain_work_size)(const ChainPass& pass);
  /// Returns sum of w log f(x), or NaN where a density leaves the range of doubles.
  double (*chain)(const ChainPass& pass);

  // simd/bromwich_integral.hpp
  void (*contour_block)(const double* nodes, const double* weights, const double* times, int rows,
                        double* table);
  /// The doubt is infinite unless every value is positive.
  void (*contour_values)(ContourPass& pass);
  /// After contour_values(), whose shares may have been changed.
  void (*contour_slopes)(const ContourPass& pass, double* entry_density, double* holding);

  // simd/runge_kutta_terms.hpp
  /// Fills the terms after the first, as fitting/estep_runge_kutta.cpp lays them out.
  void (*runge_kutta_terms)(const SmallSystem& system, double* terms);

  // simd/hyper_erlang_estep.hpp
  /// Returns sum of w log f(t).
  double (*mixture)(const MixturePass& pass);

  // simd/hyper_erlang_censored_estep.hpp
  /// Returns sum of w log P(interval), or NaN where a probability is too small to be trusted.
  double (*mixture_tails)(const MixtureTailsPass& pass);

  // simd/bfgs_update.hpp
  void (*update_and_apply)(const RankTwoPass& pass);

  // simd/forward_backward.hpp
  /// Returns the logarithm of the vector's sum after the steps, or NaN if that leaves the range of
  /// doubles.
  double (*forward)(const HiddenPass& pass);
  /// From the last symbol to the first, with the transposes and the record of forward(). Adds to
  /// the gradient of the log-likelihood by each matrix, and returns false if it could not.
  bool (*backward)(const HiddenPass& pass, double* gradients);

  // simd/gibbs_allocation.hpp
  void (*fill_row)(const CountedTimes& values, const DensityRow& row);
  /// Fills the table's totals.
  Weighing (*weigh)(const CountedTimes& values, const DensityTable& table);
  /// Draws a branch for each copy of the times from `first` on, a multiple of kMaxLanes.
  void (*allocate)(const CountedTimes& values, const DensityTable& table, std::size_t first,
                   LaneStreams& streams, BranchSums* members);

  // simd/gamma_mixture_hessian.hpp
  /// Returns the sum of count * log(t f(t)).
  double (*curvature)(const CurvaturePass& pass);

  // simd/pollaczek_khinchine_takacs.hpp
  /// Returns false if the busy period's equation was not solved.
  bool (*delay_transform)(const ErlangQueue& queue, Delay delay, TransformPass& pass);

  // simd/busy_period_step.hpp
  /// Returns the mass of `in`.
  double (*levels)(const LevelPass& pass);

  // simd/sm_m_c_wait.hpp
  /// Returns false for a number of regimes that it is not compiled for.
  bool (*semi_markov)(const SemiMarkovPass& pass);

  // simd/kiefer_wolfowitz_lanes.hpp
  void (*replay_in_lanes)(LaneReplay& pass);
};

}  // namespace phasetype
