#include "fitting/data.hpp"

#include <cmath>

#include "fitting/estep.hpp"

namespace phasetype {
namespace {

/// The error in log-likelihood per value above which a level is too coarse.
constexpr double kLevelTolerance = 1e-10;

}  // namespace

FitData::FitData(const Summary& summary, const Sample* exact, Team& team)
    : summary_(summary), exact_(exact), team_(team) {}

const Sample& FitData::level(int level) {
  if (!levels_[level]) levels_[level] = summary_.nodes(level);
  return *levels_[level];
}

const Sketch& FitData::sketch(int phases) {
  if (const int extra = std::max(0, phases - 12) / 2; extra != extra_pieces_) {
    extra_pieces_ = extra;
    sketch_ = make_sketch(level(kFinestLevel), summary_.smallest(), summary_.largest(), extra);
  }
  return sketch_;
}

double FitData::loglik(const Model& model, const Sample& sample) {
  return expected_statistics(model, sample, EStep::uniformization, team_).loglik;
}

double FitData::loglik(const Model& model) {
  return loglik(model, exact_ != nullptr ? *exact_ : level(kFinestLevel));
}

bool FitData::refine_for(const Model& model) {
  const int before = level_;
  const double finest = loglik(model, level(kFinestLevel));
  while (level_ < kFinestLevel && std::abs(loglik(model, nodes()) - finest) > kLevelTolerance)
    ++level_;
  return level_ != before;
}

void FitData::assess(Fit& fit) {
  fit.loglik = loglik(fit.model);
  fit.nodes = exact_ != nullptr ? exact_->size() : nodes().size();
  if (exact_ != nullptr) return;
  // The finest level has no finer one to be compared with; the one before it errs far more.
  fit.summary_error =
      std::abs(loglik(fit.model, level(std::min(level_, kFinestLevel - 1))) - fit.loglik);
}

}  // namespace phasetype
