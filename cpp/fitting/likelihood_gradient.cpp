// The log-likelihood of a chain or a general model and its gradient, for fitting/bfgs.cpp. By
// Fisher's identity, the gradient is that of the complete log-likelihood, with the statistics
// replaced by their expectations from the E-step. With visits_i the expected number of visits to
// phase i,
//
//   dl/d log rate_i = visits_i - rate_i time_i,
//
// and the derivative by the logarithm of a probability is the expected number of times that its
// start, jump or exit is taken. fitting/parametrization.cpp turns these into derivatives by the
// parameters.
//
// A chain takes the first method that is accurate for it: Laplace inversion, the forward pass of
// fitting/estep_chain.cpp, or the general E-step.

#include "fitting/likelihood_gradient.hpp"

#include <algorithm>
#include <numeric>

#include "fitting/estep_laplace_inversion.hpp"
#include "fitting/size_bias.hpp"
#include "runtime/interrupt.hpp"

namespace phasetype {
namespace {

struct ObservationContours {
  ContourLikelihood seen;
  std::optional<ContourLikelihood> windows;
};

bool usable(double rate) { return rate > 1e-300; }

/// `set` fills in the derivatives from one set of statistics.
template <class Set>
void evaluate_model(Point& point, const Model& model, const Observations& observations, Team& team,
                    Set set) {
  checkpoint();
  const Expectation expectation(model, observations, EStep::uniformization, team);
  set_derivatives(point, expectation.seen, expectation.windows ? &*expectation.windows : nullptr,
                  set);
  keep_if_finite(point, expectation.loglik);
}

class GeneralObjective : public Objective {
 public:
  GeneralObjective(const Coordinates& coordinates, const Observations& observations, Team& team)
      : coordinates_(coordinates), observations_(observations), team_(team) {}

  void evaluate(Point& point) override {
    const Model model = coordinates_.model(point.parameters);
    const int p = model.phases();
    point.value = -HUGE_VAL;
    for (int i = 0; i < p; ++i) {
      if (!usable(model.rate(i))) return;
    }
    evaluate_model(point, model, observations_, team_,
                   [&](Point& at, const Statistics& statistics) {
                     set_choice(at, p, statistics.starts);
                     std::vector<double> outcomes(p);
                     for (int i = 0; i < p; ++i) {
                       std::copy_n(statistics.jumps[i], p, outcomes.begin());
                       outcomes[i] = statistics.exits[i];
                       set_choice(at, (i + 2) * p, outcomes);
                       set_rate(at, i, std::accumulate(outcomes.begin(), outcomes.end(), 0.0),
                                model.rate(i) * statistics.time[i]);
                     }
                   });
  }

 private:
  Coordinates coordinates_;
  const Observations& observations_;
  Team& team_;
};

class ChainObjective : public Objective {
 public:
  ChainObjective(const Coordinates& coordinates, const Observations& observations, Team& team,
                 const Precision& precision, std::shared_ptr<const ObservationContours> contours)
      : coordinates_(coordinates),
        observations_(observations),
        team_(team),
        precision_(precision),
        contours_(std::move(contours)) {}

  void evaluate(Point& point) override {
    coordinates_.decode(point.parameters, chain_);
    const int p = chain_.phases();
    point.value = -HUGE_VAL;
    if (!std::ranges::all_of(chain_.rates, usable)) return;
    if (contours_ && by_contour(point)) return;
    if (observations_.complete() && !observations_.discrete && by_kernel(point)) return;
    evaluate_model(point, chain_.model(), observations_, team_,
                   [&](Point& at, const Statistics& statistics) {
                     std::vector<double> holding = statistics.time;
                     for (int i = 0; i < p; ++i) holding[i] *= chain_.rates[i];
                     set(at, statistics.starts, holding);
                   });
  }

 private:
  static void set(Point& point, const std::vector<double>& starts,
                  const std::vector<double>& holding) {
    const auto p = static_cast<int>(starts.size());
    double visits = 0;
    for (int i = 0; i < p; ++i) set_rate(point, i, visits += starts[i], holding[i]);
    set_choice(point, p, starts);
  }

  /// False if some term is too unlikely for the contour.
  bool by_contour(Point& point) {
    pacer_.advance(200.0 * static_cast<double>(observations_.size() + 8 * chain_.rates.size()));
    auto [loglik, error] = contours_->seen.evaluate(chain_, work_, seen_);
    if (contours_->windows && error < precision_.accepted_error) {
      const auto windows = contours_->windows->evaluate(chain_, work_, windows_);
      loglik -= windows.loglik, error += windows.error;
    }
    if (!(error < precision_.accepted_error)) return false;
    finish(point, loglik, contours_->windows ? &windows_ : nullptr);
    return true;
  }

  /// False if the kernel cannot serve.
  bool by_kernel(Point& point) {
    const int p = chain_.phases();
    pacer_.advance(static_cast<double>(observations_.size() + 8 * p) * (p * p + 50) * 4);
    const double loglik =
        estep_.run(chain_, observations_.seen.exact, seen_, precision_.spare_terms);
    if (std::isnan(loglik)) return false;
    finish(point, loglik, nullptr);
    return true;
  }

  void finish(Point& point, double loglik, ChainSums* windows) {
    for (ChainSums* sums : {&seen_, windows}) {
      for (int i = 0; sums != nullptr && i < chain_.phases(); ++i)
        sums->entry_density[i] *= chain_.alpha[i];
    }
    set_derivatives(point, seen_, windows, [](Point& at, const ChainSums& sums) {
      set(at, sums.entry_density, sums.holding);
    });
    keep_if_finite(point, observations_.bias.share > 0 ? loglik - penalise(point) : loglik);
  }

  /// Takes the mean's term off the gradient, and returns it. With A_i the sum of alpha up to i,
  /// E[X] is the sum of A_i / rate_i, and also that of alpha_i times the mean time from i on.
  double penalise(Point& point) {
    const int p = chain_.phases();
    const double mean = chain_.mean();
    const MeanPenalty penalty(observations_.bias, mean);
    const double scale = penalty.slope / mean;
    const auto roots = std::span(point.parameters).last(p);
    const double norm = std::inner_product(roots.begin(), roots.end(), roots.begin(), 0.0);
    double entered = 0, left = 0;
    for (int i = 0, j = p - 1; i < p; ++i, --j) {
      entered += chain_.alpha[i];
      point.gradient[i] +=
          scale * entered / chain_.rates[i] * Coordinates::slope(point.parameters[i]);
      left += 1 / chain_.rates[j];
      point.gradient[p + j] -= scale * (left - mean) * 2 * roots[j] / norm;
    }
    return penalty.value;
  }

  Coordinates coordinates_;
  const Observations& observations_;
  Team& team_;
  Precision precision_;
  std::shared_ptr<const ObservationContours> contours_;
  Chain chain_;
  ChainEStep estep_;
  ContourLikelihood::Work work_;
  ChainSums seen_, windows_;
  Pacer pacer_;
};

/// Null where the observations do not suit a contour, or stepping through time is faster.
std::shared_ptr<const ObservationContours> contours_for(const Observations& observations,
                                                        int phases, const Precision& precision) {
  if (observations.discrete || !ContourLikelihood::suits(observations.seen) ||
      !ContourLikelihood::suits(observations.windows)) {
    return nullptr;
  }
  const double error = precision.contour_error;
  if (observations.complete() && phases < precision.contour_phases) return nullptr;
  auto contours = std::make_shared<ObservationContours>(
      ObservationContours{{observations.seen, phases, error}, {}});
  if (observations.windows.size() > 0)
    contours->windows.emplace(observations.windows, phases, error);
  return contours;
}

}  // namespace

ObjectiveMaker likelihood_objectives(bool general, const Coordinates& coordinates,
                                     const Observations& observations, Team& team,
                                     const Precision& precision, std::optional<int> phases) {
  const auto contours =
      !general && phases ? contours_for(observations, *phases, precision) : nullptr;
  return [=, &observations, &team]() -> std::unique_ptr<Objective> {
    if (general) return std::make_unique<GeneralObjective>(coordinates, observations, team);
    return std::make_unique<ChainObjective>(coordinates, observations, team, precision, contours);
  };
}

}  // namespace phasetype
