#pragma once

#include <vector>

#include "fitting/mixture_search.hpp"
#include "fitting/objectives.hpp"
#include "fitting/polish.hpp"
#include "fitting/random.hpp"

namespace phasetype {

/// Looks for the best acyclic fit on the sketch, growing it phase by phase: each size races starts
/// made from the best fits of the size before, beside fresh ones.
class Search {
 public:
  /// Sizes up to the first get the full search. Up to the second, every size is tried, so that one
  /// phase more never scores lower; larger fits grow by several phases at a time.
  static constexpr int kFullSearch = 12, kEverySize = 32;

  /// What a size's race has before the size below it is done, so that another thread can make it.
  struct Opening {
    int phases;
    const SearchSet& sketch;
    std::shared_ptr<const Contours> contours;
    Random random;
    /// From random starts and the best mixtures, after their first round.
    std::vector<Climb> climbs;
  };

  Search(FitData& data, const FitOptions& options, Team& team)
      : data_(data), options_(options), team_(team) {}

  /// The size to try after `phases` on the way to `target`.
  static int next_size(int phases, int target);

  /// It runs on `team`, beside the other members. Sizes must come in ascending order.
  Opening opening(int phases, MixtureSearch& mixtures, Team& team) const;
  /// Sizes must come in ascending order.
  Finalists chains(Opening opening);
  /// General models of the size that chains() was last asked for. The best of the last such
  /// call is among their starts.
  Finalists general_models();
  /// Random starts alone, of the options' family.
  Finalists random_models(int phases, int count);

  /// The finalists that could win, at the very top of their ridges. The sketch is the same in
  /// every unit and the summary is not, so the less climbing is left for the summary, the better
  /// fits in different units agree.
  Finalists settled(Finalists finalists, int phases);

 private:
  Opening empty_opening(int phases) const;
  RaceRules rules(int phases, std::size_t finalists) const;
  /// The opening's climbs join the race.
  template <class Start>
  Finalists race_from(const std::vector<Start>& starts, Opening& opening, std::size_t finalists);

  FitData& data_;
  const FitOptions& options_;
  Team& team_;
  std::vector<Chain> best_;
  std::optional<Model> best_general_;
};

}  // namespace phasetype
