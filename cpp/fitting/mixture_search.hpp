#pragma once

#include <memory>
#include <vector>

#include "fitting/final_ascent.hpp"
#include "fitting/mixture_starts.hpp"

namespace phasetype {

/// Looks for the best mixture on the sketch, growing it phase by phase. Small sizes try every list
/// of shapes, and all sizes try the best mixtures of the size before, lengthened and rearranged.
/// It obeys the options' shapes and branches; for any family but the hyperexponential it searches
/// hyper-Erlang distributions.
class MixtureSearch {
 public:
  MixtureSearch(FitData& data, const FitOptions& options, Team& team)
      : data_(data), options_(options), team_(team) {}

  /// Sizes must come in ascending order. Times are in the data's unit().
  const std::vector<Ascent>& finalists(int phases);
  /// The best one or two mixtures, if they are close enough to win on the summary.
  std::vector<HyperErlang> close_to_best(int phases);

 private:
  void grow();
  std::vector<HyperErlang> fresh_starts(const Sample& sample, Random& random) const;
  std::vector<Ascent> race_from(std::vector<HyperErlang> starts, std::size_t finalists);
  std::vector<HyperErlang> hyperexponential_starts();
  bool allowed(const HyperErlang& mixture) const;

  FitData& data_;
  const FitOptions options_;
  Team& team_;
  int phases_ = 0;
  std::vector<Ascent> ascents_;
  std::vector<HyperErlang> best_;
  std::unique_ptr<MixtureSearch> exponentials_;
};

}  // namespace phasetype
