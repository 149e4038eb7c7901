#pragma once

#include <vector>

#include "fitting/data.hpp"
#include "fitting/objectives.hpp"
#include "fitting/race.hpp"
#include "fitting/random.hpp"

namespace phasetype {

/// The best optima found for one number of phases, best first.
struct Finalists {
  bool general;  // or chains
  /// The bound on rates, per mean of the data, that the parameters are relative to.
  double fastest;
  std::vector<Climb> climbs;
};

/// An Erlang distribution around the smallest value has the rate p / smallest, and no faster
/// phase can raise the likelihood. The bound keeps idle phases from drifting to infinite rates.
double rate_bound(int phases, const Sketch& sketch);

/// Looks for the best acyclic fit on the sketch, growing it phase by phase: each size races starts
/// made from the best fits of the size before, beside random ones.
class Search {
 public:
  Search(FitData& data, const FitOptions& options, Team& team)
      : data_(data), options_(options), team_(team) {}

  /// The size to try after `phases` on the way to `target`.
  static int next_size(int phases, int target);

  /// Sizes must come in ascending order.
  Finalists chains(int phases);
  /// General models of the size that chains() was last asked for.
  Finalists general_models();
  /// Random starts alone, of the options' family.
  Finalists random_models(int phases, int count);

  /// The finalists that could win, at the very top of their ridges. The sketch is the same in
  /// every unit and the summary is not, so the less climbing is left for the summary, the better
  /// fits in different units agree.
  Finalists settled(Finalists finalists, int phases);

 private:
  template <class Start>
  Finalists race_from(const std::vector<Start>& starts, int phases, std::size_t finalists);
  std::vector<Chain> random_chains(int phases, int count, Random& random);

  FitData& data_;
  const FitOptions& options_;
  Team& team_;
  std::vector<Chain> best_;
};

}  // namespace phasetype
