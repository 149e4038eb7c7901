// Starting points for the fits of chains and of general models. Some are drawn at random, and the
// others are made from a fitted model.
//
// A run is a stretch of neighbouring phases with nearly equal rates, which acts as one Erlang
// distribution. When a run of m phases gains d more, its rates are multiplied by 1 + d / m, so that
// its mean stays as it was.

#include "fitting/acyclic_starts.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "fitting/mixture_starts.hpp"

namespace phasetype {
namespace {

/// Rates within this factor count as one run.
constexpr double kSameRate = 1.2;

struct RateRun {
  int first, end;
};

std::vector<RateRun> runs_of(const Chain& chain) {
  std::vector<RateRun> runs{{0, 1}};
  for (int i = 1; i < chain.phases(); ++i) {
    if (chain.rates[i] >= kSameRate * chain.rates[i - 1]) runs.push_back({i, i});
    ++runs.back().end;
  }
  return runs;
}

/// The chain with `change` more phases, or one fewer, in a run that keeps its mean time.
Chain resized(Chain chain, RateRun run, int change) {
  const int last = run.end - 1, length = run.end - run.first;
  if (change >= 0) {
    chain.rates.insert(chain.rates.begin() + run.end, change, double{chain.rates[last]});
    chain.alpha.insert(chain.alpha.begin() + run.end, change, 0.0);
  } else {
    chain.alpha[length > 1 || run.end == chain.phases() ? last - 1 : run.end] += chain.alpha[last];
    chain.rates.erase(chain.rates.begin() + last);
    chain.alpha.erase(chain.alpha.begin() + last);
  }
  for (int i = run.first; i < run.end + change; ++i) chain.rates[i] *= 1 + 1.0 * change / length;
  return chain;
}

}  // namespace

Chain erlang_start(int phases, const Sample& sample) {
  Chain chain{std::vector<double>(phases), std::vector<double>(phases, phases / sample.mean())};
  chain.alpha[0] = 1;
  return chain;
}

Chain random_start(int phases, const Sample& sample, Random& random) {
  const int branches = std::min(phases, 2 + random.below(std::clamp(phases - 1, 1, 12)));
  const std::vector<int> shapes = random_shapes(phases, branches, random);
  return *canonical_form(on_random_slices(shapes, sample, random).model());
}

Chain hypoexponential_start(int phases, const Sample& sample, Random& random) {
  Chain chain = erlang_start(phases, sample);
  const double range = 4 * random.uniform(), bend = 3 * random.uniform();
  for (int i = 0; i < phases; ++i)
    chain.rates[i] = std::exp(range * std::pow(1.0 * i / phases, 1 / (1 + bend)));
  const double scale = chain.mean() / sample.mean();
  for (double& rate : chain.rates) rate *= scale;
  return chain;
}

Chain spread_start(int phases, const Sample& sample, Random& random) {
  Chain chain{std::vector<double>(phases, 1.0 / phases), {}};
  const double range =
      std::min(200.0, std::log(4 * sample.times.back()) - std::log(sample.times.front())) *
      random.uniform();
  for (int i = 0; i < phases; ++i)
    chain.rates.push_back(std::exp(range * (i + random.uniform()) / phases));
  const double scale = chain.mean() / sample.mean();
  for (double& rate : chain.rates) rate *= scale;
  return chain;
}

std::vector<Chain> grown_starts(const Chain& fitted, const Sample& sample) {
  std::vector<Chain> starts;
  const std::vector<double>& rates = fitted.rates;
  for (const RateRun& run : runs_of(fitted)) {
    starts.push_back(canonical_form(resized(fitted, run, 1)));
    if (run.end < fitted.phases()) {
      starts.push_back(
          with_phase(fitted, std::sqrt(rates[run.end - 1]) * std::sqrt(rates[run.end])));
    }
  }
  starts.push_back(with_phase(fitted, std::min(rates.front() / 3, 3 / sample.times.back())));
  starts.push_back(with_phase(fitted, rates.back() * 3));
  const double fastest = 1 / sample.times.front();
  if (fastest > 10 * rates.back()) starts.push_back(with_phase(fitted, fastest));
  if (fastest > 30 * rates.back()) {
    starts.push_back(with_phase(fitted, std::sqrt(fastest) * std::sqrt(rates.back())));
  }
  return starts;
}

Chain stretched_start(Chain fitted, int phases, Random& random) {
  const std::vector<RateRun> runs = runs_of(fitted);
  std::vector<int> added(fitted.phases());
  for (int p = fitted.phases(); p < phases; ++p) ++added[random.below(fitted.phases())];
  for (auto run = runs.rbegin(); run != runs.rend(); ++run) {
    fitted = resized(fitted, *run, std::accumulate(&added[run->first], added.data() + run->end, 0));
  }
  return canonical_form(fitted);
}

Chain exchanged_start(const Chain& fitted, const Sample& sample, Random& random) {
  const Chain shorter = canonical_form(resized(fitted, random.pick(runs_of(fitted)), -1));
  return random.pick(grown_starts(shorter, sample));
}

Model opened(Model model, Random& random) {
  const int phases = model.phases();
  for (int i = 0; i < phases; ++i) {
    const double rate = model.rate(i);
    for (int j = 0; j < phases; ++j) {
      (j == i ? model.exits[i] : model.jumps[i][j]) += 0.3 * rate * random.uniform() / phases;
    }
    model.alpha[i] = 0.9 * model.alpha[i] + 0.1 / phases;
  }
  return model;
}

Model with_idle_phases(const Model& model, int phases) {
  Model result(phases);
  for (int i = 0; i < phases; ++i) {
    const int like = i % model.phases();
    result.alpha[i] = i == like ? model.alpha[i] : 0;
    result.exits[i] = model.exits[like];
    std::copy_n(model.jumps[like], model.phases(), result.jumps[i]);
  }
  return result;
}

Model with_feedback(Model model, Random& random) {
  const int from = 1 + random.below(model.phases() - 1);
  model.jumps[from][random.below(from)] += model.rate(from) * random.uniform() / 2;
  return model;
}

}  // namespace phasetype
