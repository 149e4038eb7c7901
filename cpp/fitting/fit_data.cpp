// The data of a fit at each precision: a sketch for the search, the levels of the summary for the
// final ascent, and perhaps the exact values. Level j has 2^j bins in an octave. A level is
// accurate for a model if its log-likelihood per value is within kLevelTolerance of the finest
// level's.

#include "fitting/fit_data.hpp"

#include <cmath>

#include "fitting/estep_censored_truncated.hpp"

namespace phasetype {
namespace {

/// The error in log-likelihood per value above which a level is too coarse.
constexpr double kLevelTolerance = 1e-10;
constexpr int kSketchPhases = 12;

}  // namespace

FitData::FitData(const SummarizedTrace& trace, const Observations* exact, Team& team,
                 double size_bias)
    : trace_(trace),
      exact_(exact),
      team_(team),
      size_bias_(size_bias),
      shared_(std::make_shared<Shared>()),
      sketch_(shared_->sketch.emplace(discrete() ? thinned_counts(exact->seen.exact)
                                                 : biased(trace.sketched(0)))) {
  if (exact != nullptr && size_bias > 0)
    exact_ = &shared_->biased_exact.emplace(exact->size_biased(size_bias));
}

FitData::FitData(const FitData& other, Team& team)
    : trace_(other.trace_),
      exact_(other.exact_),
      team_(team),
      size_bias_(other.size_bias_),
      shared_(other.shared_),
      sketch_(other.sketch_) {}

SearchSet FitData::biased(SearchSet set) const {
  set.observations = set.observations.size_biased(size_bias_);
  return set;
}

const Observations& FitData::level(int level) {
  if (discrete()) return *exact_;
  const std::lock_guard lock(shared_->levels_mutex);
  if (!shared_->levels[level])
    shared_->levels[level] = trace_.at_level(level).size_biased(size_bias_);
  return *shared_->levels[level];
}

void FitData::prepare_levels() {
  for (int each : {kCoarsestLevel, kCoarsestLevel + 1, kFinestLevel}) level(each);
}

const SearchSet& FitData::sketch(int phases) {
  const int extra = std::max(0, phases - kSketchPhases) / 2;
  if (extra == 0 || discrete()) return sketch_;
  const std::lock_guard lock(shared_->sketches_mutex);
  if (!shared_->finer_sketches.contains(extra))
    shared_->finer_sketches.emplace(extra, biased(trace_.sketched(extra)));
  return shared_->finer_sketches.at(extra);
}

const SearchSet& FitData::mixture_sketch(int phases) {
  if (phases <= kSketchPhases) return sketch_;
  const int level = phases <= 64 ? 2 : 3;
  const std::lock_guard lock(shared_->sketches_mutex);
  if (!shared_->mixture_sketches.contains(level))
    shared_->mixture_sketches.emplace(level, biased(trace_.scaled_level(level)));
  return shared_->mixture_sketches.at(level);
}

double FitData::rate_bound(int phases) const {
  return discrete() ? 1 : std::min(4.0 * phases / sketch_.finest, 1e100);
}

double FitData::in_own_unit(double loglik) const {
  for (double weight : sketch_.observations.seen.exact.weights) loglik -= weight * std::log(unit());
  return loglik;
}

Score FitData::score(const Model& model) const {
  return [&model, &team = team_](const Observations& observations) {
    return Expectation(model, observations, EStep::uniformization, team).loglik;
  };
}

bool FitData::refine_for(const Score& score) {
  if (discrete()) return false;
  const int before = level_;
  const double finest = score(level(kFinestLevel));
  while (level_ < kFinestLevel && std::abs(score(nodes()) - finest) > kLevelTolerance) ++level_;
  return level_ != before;
}

void FitData::assess(Fit& fit, const Score& score) {
  fit.loglik = score(best());
  fit.nodes = exact_ != nullptr ? exact_->size() : nodes().size();
  if (exact_ != nullptr) return;
  // The finest level has no finer one to be compared with; the one before it errs far more.
  fit.summary_error = std::abs(score(level(std::min(level_, kFinestLevel - 1))) - fit.loglik);
}

}  // namespace phasetype
