#pragma once

#include <array>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>

#include "fitting/fit_options.hpp"
#include "runtime/thread_team.hpp"
#include "traces/summarized_trace.hpp"

namespace phasetype {

/// The log-likelihood of one model, per value.
using Score = std::function<double(const Observations&)>;

/// The positive values of a trace, at the precision that each stage of a fit needs. It chooses
/// the coarsest level of the summary that agrees with the finest, and refines as models sharpen.
/// Several threads may ask for its sketches and levels.
class FitData {
 public:
  /// `exact` holds every value, or is null to work from the summary alone. Counts need it.
  FitData(const SummarizedTrace& trace, const Observations* exact, Team& team,
          double size_bias = 0);
  /// For another thread, with a level of its own. They share what they compute.
  FitData(const FitData& other, Team& team);

  bool discrete() const { return exact_ != nullptr && exact_->discrete; }
  /// The sketch on which to search for models with this many phases.
  const SearchSet& sketch(int phases);
  /// The same for mixtures, whose long branches need more detail than a sketch has.
  const SearchSet& mixture_sketch(int phases);
  /// An Erlang distribution around the shortest time has the rate p / shortest, and no faster
  /// phase can raise the likelihood. The bound, per unit of the sketch, keeps idle phases from
  /// drifting to infinite rates. For counts it is the probability 1.
  double rate_bound(int phases) const;
  double unit() const { return sketch_.unit; }
  /// A log-likelihood on the sketch, in the data's own unit of time.
  double in_own_unit(double loglik) const;

  /// Goes back to a coarse level.
  void coarsen() { level_ = kCoarsestLevel; }
  /// Moves to the first level, from the present one on, that is accurate for a model. Returns
  /// whether that is another one.
  bool refine_for(const Score& score);
  const Observations& nodes() { return level(level_); }
  const Observations* exact() const { return exact_; }
  /// Computes the levels that every fit needs, so that a spare thread can do so early.
  void prepare_levels();
  const Observations& best() { return exact_ != nullptr ? *exact_ : level(kFinestLevel); }

  /// `model` must outlive the result.
  Score score(const Model& model) const;
  /// Fills in the log-likelihood of `fit`, and how well the present level knows it.
  void assess(Fit& fit, const Score& score);

 private:
  static constexpr int kCoarsestLevel = 2;

  const Observations& level(int level);
  SearchSet biased(SearchSet set) const;

  struct Shared {
    std::optional<Observations> biased_exact;
    std::mutex levels_mutex, sketches_mutex;
    std::array<std::optional<Observations>, kFinestLevel + 1> levels;
    std::optional<SearchSet> sketch;
    /// By their extra pieces, and by their level.
    std::map<int, SearchSet> finer_sketches, mixture_sketches;
  };

  const SummarizedTrace& trace_;
  const Observations* exact_;
  Team& team_;
  double size_bias_;
  int level_ = kCoarsestLevel;
  std::shared_ptr<Shared> shared_;
  const SearchSet& sketch_;
};

}  // namespace phasetype
