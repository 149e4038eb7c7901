#pragma once

// The last stage of a fit, which takes the search's best results from the sketch to the summary,
// and then to the exact values if those were kept.

#include "fitting/fit_data.hpp"
#include "fitting/multistart_race.hpp"

namespace phasetype {

/// The best optima found for one number of phases, best first.
struct Finalists {
  bool general;  // or chains
  /// The bound on rates, per unit of the sketch, that the parameters are relative to.
  double fastest;
  std::vector<Ascent> ascents;
};

/// Optima this close on the sketch can change places on the summary.
constexpr double kCloseCall = 1e-3;
void drop_distant(std::vector<Ascent>& ascents);

class FinalAscent {
 public:
  /// The team is for the objective's own use. The flag says that it will be evaluated often.
  using Objectives = std::function<ObjectiveMaker(const Observations&, Team&, bool)>;

  FinalAscent(FitData& data, const FitOptions& options, Team& team)
      : data_(data), options_(options), team_(team) {}

  /// Leaves the winner in `ascents`, converged on the best data.
  void converge(std::vector<Ascent>& ascents, const Objectives& objectives);

  Fit polish(Finalists finalists);
  /// The fit never scores below `start`.
  Fit polish(const Model& start, bool general);

 private:
  void ascend_on(const Observations& observations, std::vector<Ascent>& ascents,
                 const Objectives& objectives);
  Model tidied(const Model& model);

  FitData& data_;
  const FitOptions& options_;
  Team& team_;
};

}  // namespace phasetype
