#pragma once

#include <vector>

#include "fitting/final_ascent.hpp"
#include "fitting/likelihood_gradient.hpp"
#include "fitting/portable_random.hpp"

namespace phasetype {

/// Looks for the best acyclic fit on the sketch, growing it phase by phase: each size races starts
/// made from the best fits of the size before, beside random ones.
class AcyclicSearch {
 public:
  /// Sizes up to the first get the full search. Up to the second, every size is tried, so that one
  /// phase more never scores lower; larger fits grow by several phases at a time.
  static constexpr int kFullSearch = 12, kEverySize = 32;

  AcyclicSearch(FitData& data, const FitOptions& options, Team& team)
      : data_(data), options_(options), team_(team) {}

  /// The size to try after `phases` on the way to `target`.
  static int next_size(int phases, int target);

  /// Sizes must come in ascending order. The best `mixtures` of that size join the race, so that
  /// none of them scores higher. They are asked for late, since another thread may be finding them.
  Finalists chains(int phases, const std::function<std::vector<HyperErlang>()>& mixtures);
  /// General models of the size that chains() was last asked for. The best of the last such
  /// call is among their starts.
  Finalists general_models();
  /// Random starts alone, of the options' family.
  Finalists random_models(int phases, int count);

  /// Keeps the finalists that could win, and lets them converge tightly on the sketch. The sketch
  /// is the same in every unit of time and the summary is not. So the less climbing is left for the
  /// summary, the better fits in different units agree.
  Finalists settled(Finalists finalists, int phases);

 private:
  RaceRules rules(int phases, std::size_t finalists) const;
  ObjectiveMaker objectives(int phases, bool general);
  template <class Start>
  std::vector<Ascent> ascents_from(const std::vector<Start>& starts, int phases) const;
  template <class Start>
  Finalists race_from(const std::vector<Start>& starts, int phases, std::size_t finalists);

  FitData& data_;
  const FitOptions& options_;
  Team& team_;
  Team alone_{1};
  std::vector<Chain> best_;
  std::optional<Model> best_general_;
};

}  // namespace phasetype
