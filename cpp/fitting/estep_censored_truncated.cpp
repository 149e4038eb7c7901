// The E-step of a phase-type model on censored and truncated values. Both tails are densities of
// related models, so the E-step for exact values serves them:
//
//   P(X > x)  = alpha (-T)^-1 exp(T x) t, which is a density from the start alpha (-T)^-1,
//   P(X <= x) = g(x) / e, where g is the density with one more last phase, of a tiny rate e.
//
// Under truncation to a window W, each value that was seen stands for 1 / P(W) values in all. EM
// adds the statistics of those that were not seen (Dempster, Laird and Rubin 1977):
//
//   statistics = E[. | what was seen] + E[.] / P(W) - E[. | W].
//
// Shapes: those of fitting/estep.cpp.

#include "fitting/estep_censored_truncated.hpp"

#include <numeric>
#include <utility>

#include "distributions/pdf_cdf_by_uniformization.hpp"
#include "distributions/resolvent.hpp"
#include "fitting/censored_likelihood.hpp"
#include "fitting/size_bias.hpp"
#include "runtime/interrupt.hpp"

namespace phasetype {
namespace {

Generator generator_of(const Model& model) {
  Generator g;
  g.alpha = model.alpha;
  g.exits = model.exits;
  for (int i = 0; i < model.phases(); ++i) {
    for (int j = 0; j < model.phases(); ++j) g.jumps.add(j, model.jumps[i][j]);
    g.jumps.end_row();
  }
  return g;
}

/// `part` may have more phases than `sum`.
void add_scaled(Statistics& sum, const Statistics& part, double factor) {
  for (int i = 0; i < sum.jumps.rows(); ++i) {
    sum.starts[i] += factor * part.starts[i];
    sum.time[i] += factor * part.time[i];
    sum.exits[i] += factor * part.exits[i];
    for (int j = 0; j < sum.jumps.rows(); ++j) sum.jumps[i][j] += factor * part.jumps[i][j];
  }
}

/// Both tails are the density of a related model, so every E-step for densities serves them.
class ModelAccumulator final : public StatisticsAccumulator {
 public:
  ModelAccumulator(const Model& model, EStep method, Team& team)
      : statistics(model.phases()), model_(model), method_(method), team_(team) {}

  std::vector<double> logarithms(Quantity quantity, std::span<const double> times) override {
    if (!plain_) plain_.emplace(model_, 1);
    std::vector<double> logs;
    for (double time : times) {
      Evaluation evaluation = plain_->read(quantity, time);
      if (evaluation.status != Evaluation::Status::exact) {
        if (!wide_) wide_.emplace(model_, 1);
        evaluation = wide_->read(quantity, time);
      }
      logs.push_back(evaluation.logarithm());
      pacer_.advance(10.0 * model_.phases() * model_.phases() + 100);
    }
    return logs;
  }

  double add(Quantity quantity, const Sample& sample, double sign) override {
    const Statistics part = quantity == Quantity::density
                                ? expected_statistics(model_, sample, method_, team_)
                            : quantity == Quantity::survival ? beyond(sample)
                                                             : within(sample);
    add_scaled(statistics, part, sign);
    return part.loglik;
  }

  /// The expected statistics of one path, with nothing observed.
  Statistics unconditional() {
    Statistics result(model_.phases());
    add_first_stretch(result, std::vector<double>(model_.phases(), 1.0));
    for (int i = 0; i < model_.phases(); ++i) result.exits[i] = result.time[i] * model_.exits[i];
    return result;
  }

  /// The same under the length-biased law x f(x) / E[X]. Such a path has one marked instant: it
  /// runs from the start to the mark, and then from the mark's phase to absorption.
  Statistics length_biased() {
    const int p = model_.phases();
    Statistics result(p);
    const double mean = this->mean();
    std::vector<double> left(p, 1 / mean), after = occupancy();
    resolvent_->apply_to_column(left);
    add_first_stretch(result, left);
    for (double& share : after) share /= mean;
    resolvent_->apply_to_row(after);
    for (int i = 0; i < p; ++i) {
      result.time[i] += after[i];
      result.exits[i] = after[i] * model_.exits[i];
      for (int j = 0; j < p; ++j) result.jumps[i][j] += after[i] * model_.jumps[i][j];
    }
    return result;
  }

  double mean() { return std::accumulate(occupancy().begin(), occupancy().end(), 0.0); }

  Statistics statistics;

 private:
  /// alpha (-T)^-1.
  const std::vector<double>& occupancy() {
    if (!resolvent_) {
      resolvent_.emplace(generator_of(model_));
      occupancy_ = model_.alpha;
      resolvent_->apply_to_row(occupancy_);
    }
    return occupancy_;
  }

  /// The statistics of a stretch from the start, where being in phase i is worth worth[i].
  void add_first_stretch(Statistics& result, const std::vector<double>& worth) {
    for (int i = 0; i < model_.phases(); ++i) {
      result.starts[i] = model_.alpha[i] * worth[i];
      result.time[i] += occupancy()[i] * worth[i];
      for (int j = 0; j < model_.phases(); ++j) {
        result.jumps[i][j] += occupancy()[i] * model_.jumps[i][j] * worth[j];
      }
    }
  }

  /// P(X > t) = alpha (-T)^-1 exp(T t) exits: a stretch of any length, and then exactly t more.
  Statistics beyond(const Sample& sample) {
    Model later = model_;
    later.alpha = occupancy();
    const double mean = this->mean();
    if (!std::isfinite(mean)) {
      Statistics none(model_.phases());
      none.loglik = -HUGE_VAL;
      return none;
    }
    for (double& share : later.alpha) share /= mean;
    Statistics result = expected_statistics(later, sample, method_, team_);
    result.loglik += total_weight(sample) * std::log(mean);
    std::vector<double> worth = result.starts;
    for (int i = 0; i < model_.phases(); ++i)
      worth[i] = worth[i] > 0 ? worth[i] / occupancy()[i] : 0;
    resolvent_->apply_to_column(worth);
    add_first_stretch(result, worth);
    return result;
  }

  /// With a last phase too slow to matter, the density is its rate times P(X <= t).
  Statistics within(const Sample& sample) {
    const int p = model_.phases();
    Model parked(p + 1);
    for (int i = 0; i < p; ++i) {
      parked.alpha[i] = model_.alpha[i];
      std::copy_n(model_.jumps[i], p, parked.jumps[i]);
      parked.jumps[i][p] = model_.exits[i];
    }
    parked.exits[p] = 1e-18 / sample.times.back();
    Statistics result = expected_statistics(parked, sample, method_, team_);
    result.loglik -= total_weight(sample) * std::log(parked.exits[p]);
    for (int i = 0; i < p; ++i) result.exits[i] = result.jumps[i][p];
    return result;
  }

  static double total_weight(const Sample& sample) {
    return std::accumulate(sample.weights.begin(), sample.weights.end(), 0.0);
  }

  const Model& model_;
  EStep method_;
  Team& team_;
  std::optional<CellPolynomials<double>> plain_;
  std::optional<CellPolynomials<Wide>> wide_;
  std::optional<Resolvent<double>> resolvent_;
  std::vector<double> occupancy_;
  Pacer pacer_;
};

}  // namespace

Expectation::Expectation(const Model& model, const Observations& observations, EStep method,
                         Team& team)
    : seen(0) {
  if (observations.complete()) {
    const Sample& sample = observations.seen.exact;
    seen = observations.discrete ? discrete_statistics(model, sample)
                                 : expected_statistics(model, sample, method, team);
    loglik = seen.loglik;
    if (observations.bias.share == 0) return;
    ModelAccumulator accumulator(model, method, team);
    const MeanPenalty penalty(observations.bias, accumulator.mean());
    add_scaled(windows.emplace(model.phases()), accumulator.length_biased(), penalty.slope);
    loglik = std::isfinite(penalty.value) ? loglik - penalty.value : -HUGE_VAL;
    return;
  }
  ModelAccumulator accumulator(model, method, team);
  loglik = add_terms(observations.seen, accumulator);
  seen = std::exchange(accumulator.statistics, Statistics(model.phases()));
  if (observations.windows.size() == 0) return;
  loglik -= add_terms(observations.windows, accumulator);
  windows = std::move(accumulator.statistics);
  if (!std::isfinite(loglik)) loglik = -HUGE_VAL;
}

void set_mean(Model& model, double mean) {
  Team alone(1);
  const double factor = ModelAccumulator(model, EStep::uniformization, alone).mean() / mean;
  for (int i = 0; i < model.phases(); ++i) {
    model.exits[i] *= factor;
    for (int j = 0; j < model.phases(); ++j) model.jumps[i][j] *= factor;
  }
}

Statistics em_statistics(const Model& model, const Observations& observations, EStep method,
                         Team& team, bool strict) {
  Expectation expectation(model, observations, method, team);
  if (strict && !std::isfinite(expectation.loglik)) refuse_far_model();
  Statistics result = std::move(expectation.seen);
  result.loglik = expectation.loglik;
  if (expectation.windows) {
    ModelAccumulator accumulator(model, method, team);
    add_scaled(result, *expectation.windows, -1);
    add_scaled(result, accumulator.unconditional(),
               weight_before_truncation(observations.windows, accumulator));
  }
  for (int i = 0; i < model.phases(); ++i) {  // differences may round below zero
    for (double* value : {&result.starts[i], &result.time[i], &result.exits[i]})
      *value = std::max(*value, 0.0);
    for (int j = 0; j < model.phases(); ++j) result.jumps[i][j] = std::max(result.jumps[i][j], 0.0);
  }
  return result;
}

}  // namespace phasetype
