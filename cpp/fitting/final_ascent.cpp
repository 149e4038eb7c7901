// The last stage of a fit. The best results of the search climb again on a coarse level of the
// summary. They move to a finer level while the log-likelihood there differs from that of the
// finest, and then to the exact values if those were kept.
//
// Probabilities that were tending to zero are then set to zero. On complete data one EM step
// follows, because after an M-step the model's mean is exactly the data's.

#include "fitting/final_ascent.hpp"

#include <algorithm>
#include <numeric>

#include "fitting/likelihood_gradient.hpp"

namespace phasetype {
namespace {

constexpr Round kPlayOff[] = {{10, 0.5}, {10, 0}};

/// The model without the starts, jumps and exits that the ascent was still taking to zero.
Model pruned(Model model, const Statistics& statistics, double negligible) {
  const int p = model.phases();
  for (int i = 0; i < p; ++i) {
    if (statistics.starts[i] < negligible) model.alpha[i] = 0;
    const double visits =
        std::accumulate(statistics.jumps[i], statistics.jumps[i] + p, statistics.exits[i]);
    if (visits < 1e-6) continue;
    if (statistics.exits[i] < negligible * visits) model.exits[i] = 0;
    for (int j = 0; j < p; ++j) {
      if (statistics.jumps[i][j] < negligible * visits) model.jumps[i][j] = 0;
    }
  }
  const double kept = std::accumulate(model.alpha.begin(), model.alpha.end(), 0.0);
  for (double& alpha : model.alpha) alpha /= kept;
  return model;
}

}  // namespace

void drop_distant(std::vector<Ascent>& ascents) {
  if (ascents.empty()) refuse_far_model();
  const double leader = ascents[0].value();
  std::erase_if(ascents,
                [&](const Ascent& ascent) { return ascent.value() < leader - kCloseCall; });
}

void FinalAscent::ascend_on(const Observations& observations, std::vector<Ascent>& ascents,
                            const Objectives& objectives) {
  // Threads go to the ascents, or to the points where those are many.
  Team alone(1);
  const bool many = observations.size() > ChainEStep::kMaxPoints;
  for (Ascent& ascent : ascents) ascent.reopen();
  race(ascents, objectives(observations, many ? team_ : alone, true),
       {kPlayOff, 1, options_.iteration_limit, options_.tolerance}, many ? alone : team_);
  if (ascents.empty()) refuse_far_model();
}

void FinalAscent::converge(std::vector<Ascent>& ascents, const Objectives& objectives) {
  const Score of_leader = [&](const Observations& observations) {
    Point point(ascents[0].parameters());
    objectives(observations, team_, false)()->evaluate(point);
    return point.value;
  };
  data_.coarsen();
  do {
    ascend_on(data_.nodes(), ascents, objectives);
  } while (data_.refine_for(of_leader));
  if (data_.exact() != nullptr && !data_.discrete()) ascend_on(*data_.exact(), ascents, objectives);
}

Fit FinalAscent::polish(Finalists finalists) {
  const Coordinates coordinates(data_.unit(), finalists.fastest);
  converge(finalists.ascents, [&](const Observations& observations, Team& team, bool often) {
    std::optional<int> phases;
    if (often && !finalists.general)
      phases = static_cast<int>(finalists.ascents.at(0).parameters().size() / 2);
    return likelihood_objectives(finalists.general, coordinates, observations, team, kFitPrecision,
                                 phases);
  });
  const Ascent& winner = finalists.ascents[0];
  Model model = finalists.general ? coordinates.model(winner.parameters())
                                  : canonical_form(coordinates.chain(winner.parameters())).model();
  model = tidied(model);
  if (const SizeBias& bias = data_.nodes().bias; bias.share > 0) {
    set_mean(model, bias.mean);
  } else if (!data_.discrete() && data_.nodes().complete()) {
    // After an EM step the mean is the data's, on which a queue's load depends.
    maximise(model, em_statistics(model, data_.nodes(), EStep::uniformization, team_), false);
    if (!finalists.general) model = tidied(canonical_form(model)->model());
  }
  Fit fit{model, 0, winner.iterations(), winner.converged()};
  fit.gains = winner.gains();
  data_.assess(fit, data_.score(fit.model));
  return fit;
}

Fit FinalAscent::polish(const Model& start, bool general) {
  constexpr double kLeastProbability = 1e-6;
  const double own = data_.discrete() ? 0 : 4 * start.fastest_rate() * data_.unit();
  const double fastest = std::max(data_.rate_bound(start.phases()), own);
  const Coordinates coordinates(data_.unit(), fastest);
  const Ascent ascent(general ? coordinates.encode(start, kLeastProbability)
                              : coordinates.encode(*canonical_form(start), kLeastProbability));
  Fit fit = polish({general, fastest, {ascent}});
  // The start's zero probabilities were raised so that they could grow. If that cost more
  // likelihood than the ascent gained, the start is kept.
  Model kept = start;
  if (const SizeBias& bias = data_.nodes().bias; bias.share > 0) set_mean(kept, bias.mean);
  if (data_.score(kept)(data_.best()) > fit.loglik) {
    fit.model = general ? kept : canonical_form(kept)->model();
    data_.assess(fit, data_.score(fit.model));
  }
  return fit;
}

/// The model with exact zeros, as far as they cost no likelihood.
Model FinalAscent::tidied(const Model& model) {
  const Expectation before(model, data_.nodes(), EStep::uniformization, team_);
  for (double negligible : {1e-6, 1e-9}) {
    Model tidy = pruned(model, before.seen, negligible);
    if (data_.score(tidy)(data_.nodes()) > before.loglik - 1e-12) return tidy;
  }
  return model;
}

}  // namespace phasetype
