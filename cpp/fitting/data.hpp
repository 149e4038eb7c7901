#pragma once

#include <array>
#include <optional>

#include "fitting/options.hpp"
#include "runtime/team.hpp"
#include "traces/sketch.hpp"
#include "traces/summary.hpp"

namespace phasetype {

/// The positive values of a trace, at the precision that each stage of a fit needs. It chooses
/// the coarsest level of the summary that agrees with the finest, and refines as models sharpen.
class FitData {
 public:
  /// `exact` holds every value, or is null to work from the summary alone.
  FitData(const Summary& summary, const Sample* exact, Team& team);

  /// The sketch on which to search for models with this many phases.
  const Sketch& sketch(int phases);

  /// Goes back to a coarse level.
  void coarsen() { level_ = kCoarsestLevel; }
  /// Moves to the first level, from the present one on, that is accurate for `model`. Returns
  /// whether that is another one.
  bool refine_for(const Model& model);
  const Sample& nodes() { return level(level_); }
  const Sample* exact() const { return exact_; }

  /// The log-likelihood on the best data that there are.
  double loglik(const Model& model);
  /// Fills in the log-likelihood of `fit`, and how well the present level knows it.
  void assess(Fit& fit);

 private:
  static constexpr int kCoarsestLevel = 2;

  const Sample& level(int level);
  double loglik(const Model& model, const Sample& sample);

  const Summary& summary_;
  const Sample* exact_;
  Team& team_;
  int level_ = kCoarsestLevel, extra_pieces_ = -1;
  std::array<std::optional<Sample>, kFinestLevel + 1> levels_;
  Sketch sketch_;
};

}  // namespace phasetype
