// The maximum-likelihood fits of the Erlang, hyperexponential and hyper-Erlang families. A
// mixture's shapes come from fitting/mixture_search.cpp, and its weights and rates from the steps
// of fitting/em_hyper_erlang_hyperexponential.cpp.
//
// An Erlang distribution is a mixture with one branch. On exact values its best rate is k / mean
// for the shape k, and erlang_fit() searches the whole numbers for the best k.

#include <map>

#include "fitting/em_hyper_erlang_hyperexponential.hpp"
#include "fitting/fit.hpp"
#include "fitting/mixture_search.hpp"
#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

constexpr int kMaxShape = 100'000;

/// `ascents` are in the sketch's unit, below the rate `fastest`.
Fit polished(std::vector<Ascent> ascents, double fastest, FitData& data, const FitOptions& options,
             Team& team) {
  const Coordinates coordinates(data.unit(), fastest);
  const auto objectives = [&](const Observations& observations, bool plain_em) {
    return mixture_objectives(coordinates, observations, data.unit(), plain_em);
  };
  const bool plain = options.method != Method::accelerated;
  FinalAscent(data, options, team)
      .converge(ascents, [&](const Observations& observations, Team&, bool) {
        return objectives(observations, plain);
      });
  Point point(ascents[0].parameters());
  if (const SizeBias& bias = data.best().bias; bias.share > 0) {
    HyperErlang mixture = decode_mixture(point.parameters, coordinates);
    double mean = 0;
    for (const auto& branch : mixture.branches) mean += branch.weight * branch.mean;
    for (auto& branch : mixture.branches) branch.mean *= bias.mean / mean;
    point.parameters = encode_mixture(mixture, coordinates);
  } else if (!plain && data.best().complete()) {  // after an EM step the mean is exactly the data's
    objectives(data.best(), true)()->evaluate(point);
    point.parameters = point.em_step;
  }
  Fit fit{Model(0), 0, ascents[0].iterations(), ascents[0].converged()};
  fit.gains = ascents[0].gains();
  fit.mixture = decode_mixture(point.parameters, coordinates);
  data.assess(fit, [&](const Observations& observations) {
    objectives(observations, false)()->evaluate(point);
    return point.value;
  });
  return fit;
}

Fit polished(const HyperErlang& start, int phases, FitData& data, const FitOptions& options,
             Team& team) {
  double fastest = data.rate_bound(phases);
  for (const auto& branch : start.branches) fastest = std::max(fastest, 4 * branch.rate());
  return polished({Ascent(encode_mixture(start, {1, fastest}))}, fastest, data, options, team);
}

Fit from_init(FitData& data, const FitOptions& options, Team& team) {
  std::optional<HyperErlang> start = as_hyper_erlang(*options.init);
  const bool exponential = options.family == Family::hyperexponential;
  if (!start || (exponential && start->size() < options.most_phases)) {
    refuse("init is not a ", exponential ? "hyperexponential" : "hyper-Erlang",
           " distribution. Start from one, or fit the family 'acyclic'.");
  }
  FitOptions same_shapes = options;
  for (auto& branch : start->branches) {
    branch.mean /= data.unit();
    same_shapes.shapes.push_back(branch.shape);
  }
  Fit fit = polished(*start, options.most_phases, data, options, team);
  if (options.random_starts.value_or(0) == 0) return fit;
  Fit rival = polished(MixtureSearch(data, same_shapes, team).finalists(options.most_phases),
                       data.rate_bound(options.most_phases), data, options, team);
  return rival.loglik > fit.loglik + options.tolerance ? rival : fit;
}

}  // namespace

std::vector<Fit> mixture_fits(FitData& data, const FitOptions& options, Team& team) {
  if (options.init) return {from_init(data, options, team)};
  MixtureSearch search(data, options, team);
  std::vector<Fit> fits;
  const int first = options.shapes.empty() ? std::max(1, options.branches) : options.most_phases;
  for (int phases = first; phases <= options.most_phases; ++phases) {
    const std::vector<Ascent>& ascents = search.finalists(phases);
    Progress now{phases, ascents[0].iterations(), data.in_own_unit(ascents[0].value()),
                 std::pow(1.0 * phases / options.most_phases, 2)};
    if (phases >= options.fewest_phases) {
      fits.push_back(polished(ascents, data.rate_bound(phases), data, options, team));
      now.loglik = fits.back().loglik;
    }
    if (options.report) options.report(now);
  }
  return fits;
}

/// The likelihood, at the best rate for each shape, has one peak. The search for it starts at
/// 1 / c^2, strides outwards until it has passed the peak, and then bisects.
Fit erlang_fit(FitData& data, const FitOptions& options, Team& team) {
  std::map<int, Fit> fits;
  const auto at = [&](int shape) -> const Fit& {
    if (!fits.contains(shape)) {
      const Fit& fit = fits.emplace(shape, polished({{{1, shape, 1}}}, shape, data, options, team))
                           .first->second;
      if (options.report)
        options.report({shape, fit.iterations, fit.loglik, options.most_phases > 0 ? 1 : 0.5});
    }
    return fits.at(shape);
  };
  if (options.most_phases > 0) return at(options.most_phases);
  const Sample& sample = data.mixture_sketch(kMaxShape).sample;
  double scv = 0;
  for (std::size_t n = 0; n < sample.size(); ++n)
    scv += sample.weights[n] * std::pow(sample.times[n] - 1, 2);
  const auto rises = [&](int shape) {
    return shape < 1 || (shape < kMaxShape && at(shape + 1).loglik > at(shape).loglik);
  };
  int high = static_cast<int>(std::clamp(std::round(1 / scv), 1.0, 1.0 * kMaxShape)),
      low = high - 1;
  for (int stride = 1; rises(high); stride *= 2) high = std::min((low = high) + stride, kMaxShape);
  for (int stride = 1; !rises(low); stride *= 2) low = std::max((high = low) - stride, 0);
  while (high - low > 1) {
    const int middle = (low + high) / 2;
    (rises(middle) ? low : high) = middle;
  }
  return at(high);
}

}  // namespace phasetype
