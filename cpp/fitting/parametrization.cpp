// The map from unconstrained parameters to a model, and the chain rule through it. A rate has one
// parameter x, and each outcome of a choice has one parameter u_i:
//
//   log(rate unit) = log(fastest) + 1 - sqrt(1 + x^2),   probability_i = u_i^2 / sum_j u_j^2.
//
// If outcome i is expected n_i times, the derivative of the log-likelihood by u_i is
//
//   2 u_i (n_i / u_i^2 - sum_j n_j / sum_j u_j^2).
//
// Shapes: a chain has 2p parameters, and a general model has p (p + 2).

#include "fitting/parametrization.hpp"

#include <algorithm>
#include <numeric>

namespace phasetype {
namespace {

/// Keeps the first step finite for a phase that the data do not visit.
constexpr double kLeastVisits = 1e-9;

double sum_of_squares(std::span<const double> roots) {
  return std::inner_product(roots.begin(), roots.end(), roots.begin(), 0.0);
}

}  // namespace

double Coordinates::parameter(double rate) const {
  const double depth = std::max(log_fastest_ - std::log(rate * unit_), 1e-3);
  return std::sqrt(depth * (depth + 2));
}

std::vector<double> Coordinates::encode(const Chain& chain, double floor) const {
  std::vector<double> parameters;
  parameters.reserve(2 * chain.rates.size());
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

void set_rate(Point& point, int at, double visits, double holding) {
  point.gradient[at] = (visits - holding) * Coordinates::slope(point.parameters[at]);
  point.curvature[at] = std::max({visits, holding, kLeastVisits});
}

void set_choice(Point& point, int at, std::span<const double> outcomes) {
  const auto roots = std::span(point.parameters).subspan(at, outcomes.size());
  const double visits = std::accumulate(outcomes.begin(), outcomes.end(), 0.0);
  const double norm = sum_of_squares(roots);
  for (std::size_t i = 0; i < roots.size(); ++i) {
    const double per_square = roots[i] * roots[i] > 0 ? outcomes[i] / (roots[i] * roots[i]) : 0;
    point.gradient[at + i] = 2 * roots[i] * (per_square - visits / norm);
    point.curvature[at + i] = 2 * (std::max(visits, kLeastVisits) / norm + std::abs(per_square));
  }
}

void keep_if_finite(Point& point, double value) {
  const auto finite = [](double x) { return std::isfinite(x); };
  point.value = finite(value) && std::ranges::all_of(point.gradient, finite) ? value : -HUGE_VAL;
}

}  // namespace phasetype
