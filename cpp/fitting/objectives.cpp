#include "fitting/objectives.hpp"

#include <algorithm>
#include <numeric>

#include "runtime/interrupt.hpp"

namespace phasetype {
namespace {

/// Keeps the first step finite for a phase that the data do not visit.
constexpr double kLeastVisits = 1e-9;

double sum_of_squares(std::span<const double> roots) {
  return std::inner_product(roots.begin(), roots.end(), roots.begin(), 0.0);
}

/// The derivatives by a log-rate's parameter: visits - rate * time.
void set_rate(Point& point, int at, double visits, double holding) {
  point.gradient[at] = (visits - holding) * Coordinates::slope(point.parameters[at]);
  point.curvature[at] = std::max({visits, holding, kLeastVisits});
}

/// The derivatives by the roots of a choice's probabilities, from its expected outcomes.
void set_choice(Point& point, int at, std::span<const double> outcomes) {
  const auto roots = std::span(point.parameters).subspan(at, outcomes.size());
  const double visits = std::accumulate(outcomes.begin(), outcomes.end(), 0.0);
  const double norm = sum_of_squares(roots);
  for (std::size_t i = 0; i < roots.size(); ++i) {
    const double per_square = roots[i] * roots[i] > 0 ? outcomes[i] / (roots[i] * roots[i]) : 0;
    point.gradient[at + i] = 2 * roots[i] * (per_square - visits / norm);
    point.curvature[at + i] = 2 * (std::max(visits, kLeastVisits) / norm + per_square);
  }
}

void keep_if_finite(Point& point, double value) {
  const auto finite = [](double x) { return std::isfinite(x); };
  point.value = finite(value) && std::ranges::all_of(point.gradient, finite) ? value : -HUGE_VAL;
}

bool usable(double rate) { return rate > 1e-300; }

class GeneralObjective : public Objective {
 public:
  GeneralObjective(const Coordinates& coordinates, const Sample& sample, Team& team)
      : coordinates_(coordinates), sample_(sample), team_(team) {}
  void evaluate(Point& point) override;

 private:
  Coordinates coordinates_;
  const Sample& sample_;
  Team& team_;
};

class ChainObjective : public Objective {
 public:
  ChainObjective(const Coordinates& coordinates, const Sample& sample, Team& team, int spare_terms)
      : coordinates_(coordinates), sample_(sample), team_(team), spare_terms_(spare_terms) {}
  void evaluate(Point& point) override;

 private:
  Coordinates coordinates_;
  const Sample& sample_;
  Team& team_;
  int spare_terms_;
  Chain chain_;
  ChainEStep estep_;
  Pacer pacer_;
};

void ChainObjective::evaluate(Point& point) {
  coordinates_.decode(point.parameters, chain_);
  const int p = chain_.phases();
  pacer_.advance(static_cast<double>(sample_.size() + 8 * p) * (p * p + 50) * 4);
  point.value = -HUGE_VAL;
  if (!std::ranges::all_of(chain_.rates, usable)) return;
  std::vector<double>&starts = estep_.entry_density, &holding = estep_.holding;
  double loglik = estep_.run(chain_, sample_, spare_terms_);
  if (!std::isnan(loglik)) {
    for (int i = 0; i < p; ++i) starts[i] *= chain_.alpha[i];
  } else {
    const Statistics statistics = ladder_statistics(chain_.model(), sample_, team_);
    loglik = statistics.loglik;
    starts = statistics.starts;
    holding = statistics.time;
    for (int i = 0; i < p; ++i) holding[i] *= chain_.rates[i];
  }
  double visits = 0;
  for (int i = 0; i < p; ++i) set_rate(point, i, visits += starts[i], holding[i]);
  set_choice(point, p, starts);
  keep_if_finite(point, loglik);
}

void GeneralObjective::evaluate(Point& point) {
  checkpoint();
  const Model model = coordinates_.model(point.parameters);
  const int p = model.phases();
  point.value = -HUGE_VAL;
  for (int i = 0; i < p; ++i) {
    if (!usable(model.rate(i))) return;
  }
  const Statistics statistics = ladder_statistics(model, sample_, team_);
  set_choice(point, p, statistics.starts);
  std::vector<double> outcomes(p);
  for (int i = 0; i < p; ++i) {
    std::copy_n(statistics.jumps[i], p, outcomes.begin());
    outcomes[i] = statistics.exits[i];
    set_choice(point, (i + 2) * p, outcomes);
    set_rate(point, i, std::accumulate(outcomes.begin(), outcomes.end(), 0.0),
             model.rate(i) * statistics.time[i]);
  }
  keep_if_finite(point, statistics.loglik);
}

}  // namespace

double Coordinates::parameter(double rate) const {
  const double depth = std::max(log_fastest_ - std::log(rate * unit_), 1e-3);
  return std::sqrt(depth * (depth + 2));
}

std::vector<double> Coordinates::encode(const Chain& chain, double floor) const {
  std::vector<double> parameters;
  for (double rate : chain.rates) parameters.push_back(parameter(rate));
  for (double alpha : chain.alpha) parameters.push_back(std::sqrt(std::max(alpha, floor)));
  return parameters;
}

std::vector<double> Coordinates::encode(const Model& model, double floor) const {
  Chain margins{model.alpha, {}};
  for (int i = 0; i < model.phases(); ++i) margins.rates.push_back(model.rate(i));
  std::vector<double> parameters = encode(margins, floor);
  for (int i = 0; i < model.phases(); ++i) {
    for (int j = 0; j < model.phases(); ++j) {
      const double rate = j == i ? model.exits[i] : model.jumps[i][j];
      parameters.push_back(std::sqrt(std::max(rate / margins.rates[i], floor)));
    }
  }
  return parameters;
}

void Coordinates::decode(std::span<const double> parameters, Chain& chain) const {
  const std::size_t p = parameters.size() / 2;
  const double norm = sum_of_squares(parameters.last(p));
  chain.rates.resize(p);
  chain.alpha.resize(p);
  for (std::size_t i = 0; i < p; ++i) {
    chain.rates[i] = rate(parameters[i]);
    chain.alpha[i] = parameters[p + i] * parameters[p + i] / norm;
  }
}

Chain Coordinates::chain(std::span<const double> parameters) const {
  Chain result;
  decode(parameters, result);
  return result;
}

Model Coordinates::model(std::span<const double> parameters) const {
  const auto p = static_cast<int>(std::sqrt(parameters.size()));  // of p (p + 2)
  const Chain margins = chain(parameters.first(2 * p));
  Model result(p);
  result.alpha = margins.alpha;
  for (int i = 0; i < p; ++i) {
    const auto roots = parameters.subspan((i + 2) * p, p);
    const double scale = margins.rates[i] / sum_of_squares(roots);
    for (int j = 0; j < p; ++j) {
      (j == i ? result.exits[i] : result.jumps[i][j]) = roots[j] * roots[j] * scale;
    }
  }
  return result;
}

ObjectiveMaker objectives(bool general, const Coordinates& coordinates, const Sample& sample,
                          Team& team, int spare_terms) {
  return [=, &sample, &team]() -> std::unique_ptr<Objective> {
    if (general) return std::make_unique<GeneralObjective>(coordinates, sample, team);
    return std::make_unique<ChainObjective>(coordinates, sample, team, spare_terms);
  };
}

}  // namespace phasetype
