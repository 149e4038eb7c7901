#include "fitting/objectives.hpp"

#include <algorithm>
#include <numeric>

#include "fitting/size_bias.hpp"
#include "runtime/interrupt.hpp"

namespace phasetype {
namespace {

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
                 int spare_terms)
      : coordinates_(coordinates),
        observations_(observations),
        team_(team),
        spare_terms_(spare_terms) {}

  void evaluate(Point& point) override {
    coordinates_.decode(point.parameters, chain_);
    const int p = chain_.phases();
    point.value = -HUGE_VAL;
    if (!std::ranges::all_of(chain_.rates, usable)) return;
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

  /// The common case, which allocates nothing. False if the kernel cannot serve.
  bool by_kernel(Point& point) {
    const int p = chain_.phases();
    pacer_.advance(static_cast<double>(observations_.size() + 8 * p) * (p * p + 50) * 4);
    const double loglik = estep_.run(chain_, observations_.seen.exact, spare_terms_);
    if (std::isnan(loglik)) return false;
    for (int i = 0; i < p; ++i) estep_.entry_density[i] *= chain_.alpha[i];
    set(point, estep_.entry_density, estep_.holding);
    keep_if_finite(point, observations_.bias.share > 0 ? loglik - penalise(point) : loglik);
    return true;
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
  int spare_terms_;
  Chain chain_;
  ChainEStep estep_;
  Pacer pacer_;
};

}  // namespace

ObjectiveMaker objectives(bool general, const Coordinates& coordinates,
                          const Observations& observations, Team& team, int spare_terms) {
  return [=, &observations, &team]() -> std::unique_ptr<Objective> {
    if (general) return std::make_unique<GeneralObjective>(coordinates, observations, team);
    return std::make_unique<ChainObjective>(coordinates, observations, team, spare_terms);
  };
}

}  // namespace phasetype
