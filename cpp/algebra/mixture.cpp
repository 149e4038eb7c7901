// The mixture that is part i, (alpha_i, T_i), with the probability w_i (Neuts 1981; Pérez 2006):
//
//   start (w_1 alpha_1, w_2 alpha_2, ...),   generator diag(T_1, T_2, ...).
//
// Its functions, raw moments and transform are the weighted sums of the parts'. Hyperexponential
// and hyper-Erlang distributions are mixtures of exponential and of Erlang parts.
//
// Shapes: the parts' numbers of phases add up.

#include <iomanip>
#include <numeric>

#include "algebra/closure_helpers.hpp"
#include "sampling/alias_tables.hpp"

namespace phasetype {
namespace {

class MixtureEvaluator final : public Evaluator {
 public:
  MixtureEvaluator(const Law& law, const Laws& parts, std::vector<double> weights,
                   std::size_t points)
      : Evaluator(law, points),
        parts_(evaluators_of(parts, points)),
        weights_(std::move(weights)) {}

  Evaluation read(Quantity quantity, double time, bool any_size) override {
    Evaluation sum;
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      sum = sum + parts_[i]->read(quantity, time, any_size) * Evaluation{weights_[i]};
    }
    pacer_.advance(100 * static_cast<double>(parts_.size()));
    return sum;
  }

  bool read_ordinary(Quantity quantity, std::span<const double> times, double* out) override {
    std::vector<double> part(times.size());
    std::fill_n(out, times.size(), 0.0);
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      if (!parts_[i]->read_ordinary(quantity, times, part.data())) return false;
      for (std::size_t j = 0; j < times.size(); ++j) {
        const double share = part[j] * weights_[i];
        out[j] += share > 1e-300 ? share : NAN;
      }
      pacer_.advance(20 * static_cast<double>(times.size()));
    }
    return true;
  }

  double hazard(double time) override {
    HazardBlend blend;
    Evaluation total;
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      const Evaluation share = survival_for_hazard(*parts_[i], time) * Evaluation{weights_[i]};
      if (!is_zero(share.value)) blend.add(share, parts_[i]->hazard(time));
      total = total + share;
    }
    return blend.over(total);
  }

  Wide loss(int order, double time) override {
    Wide sum;
    for (std::size_t i = 0; i < parts_.size(); ++i)
      sum += parts_[i]->loss(order, time) * weights_[i];
    return sum;
  }

 private:
  std::vector<std::unique_ptr<Evaluator>> parts_;
  std::vector<double> weights_;
  Pacer pacer_;
};

Outline outline_of(const Laws& parts, const std::vector<double>& weights) {
  Outline outline{
      .discrete = parts[0]->outline.discrete, .positive = 0, .lowest = HUGE_VAL, .highest = 0};
  for (std::size_t i = 0; i < parts.size(); ++i) {
    const Outline& part = parts[i]->outline;
    outline.phases += part.phases;
    outline.fastest = std::max(outline.fastest, part.fastest);
    if (weights[i] == 0) continue;
    outline.atom += weights[i] * part.atom;
    outline.positive += weights[i] * part.positive;
    outline.stages = std::max(outline.stages, part.stages);
    outline.workspace = std::max(outline.workspace, part.workspace);
    outline.lowest = std::min(outline.lowest, part.lowest);
    outline.highest = std::max(outline.highest, part.highest);
  }
  return outline;
}

Generator side_by_side(Generator a, const Generator& b) {
  const int m = a.phases();
  a.factors = blocks(m + b.phases(), {{0, 0, a.as_operator()}, {m, m, b.as_operator()}});
  append(a.alpha, b.alpha);
  append(a.exits, b.exits);
  append(a.rates, b.rates);
  a.mass_at_zero += b.mass_at_zero;
  return a;
}

class MixtureLaw final : public Law {
 public:
  MixtureLaw(Laws parts, std::vector<double> weights)
      : Law(outline_of(parts, weights)),
        given_(std::move(parts)),
        given_weights_(std::move(weights)) {
    for (std::size_t i = 0; i < given_.size(); ++i) {
      if (given_weights_[i] == 0) continue;
      parts_.push_back(given_[i]);
      weights_.push_back(given_weights_[i]);
    }
  }

  Generator generator() const override {
    const auto weighted = [&](std::size_t i) {
      Generator g = given_[i]->generator();
      for (double& share : g.alpha) share *= given_weights_[i];
      g.mass_at_zero *= given_weights_[i];
      return g;
    };
    return folded(0, given_.size(), weighted, side_by_side);
  }

  std::unique_ptr<Evaluator> evaluator(std::size_t points) const override {
    return std::make_unique<MixtureEvaluator>(*this, parts_, weights_, points);
  }

  Series series(int order) const override {
    Series sum(order + 1);
    Pacer pacer;
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      const Series part = parts_[i]->series(order);
      for (int k = 1; k <= order; ++k) sum[k] += part[k] * weights_[i];
      pacer.advance(20.0 * order);
    }
    sum[0] = 1;
    return sum;
  }

  Wide variance() const override {
    Wide sum;
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      sum += (parts_[i]->variance() + power(distance(parts_[i]->mean(), mean()), 2)) * weights_[i];
    }
    return sum;
  }

  Transform transform(Complex s) const override {
    Transform sum;
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      const Transform part = parts_[i]->transform(s);
      sum.value += weights_[i] * part.value;
      sum.complement += weights_[i] * part.complement;
      sum.diverges |= part.diverges;
    }
    return sum;
  }

 private:
  double find_horizon() const override {
    double longest = 0;
    for (const LawPtr& part : parts_) longest = std::max(longest, part->horizon());
    return longest;
  }

  double simulation_cost() const override {
    double cost = 1;
    for (std::size_t i = 0; i < parts_.size(); ++i)
      cost += weights_[i] * parts_[i]->cost_of_a_draw();
    return cost;
  }

  std::unique_ptr<Sampler> simulator() const override {
    AliasTables branches;
    branches.add(numbered(weights_));
    return sampler_from(
        [branches = std::move(branches), parts = samplers_of(parts_)](Stream& stream) {
          return parts[branches.pick(0, stream)]->draw(stream);
        });
  }

  Laws given_, parts_;  // all, and those with a weight
  std::vector<double> given_weights_, weights_;
};

}  // namespace

std::unique_ptr<Evaluator> weighted_evaluator(const Law& law, const Laws& parts,
                                              std::vector<double> weights, std::size_t points) {
  return std::make_unique<MixtureEvaluator>(law, parts, std::move(weights), points);
}

Distribution mixture(const Distributions& parts, std::vector<double> weights) {
  Laws laws = laws_of(parts, "mixture");
  if (weights.size() != parts.size()) {
    refuse("there are ", weights.size(), " weights for ", parts.size(),
           " parts. Give one for each.");
  }
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (!(weights[i] >= 0 && weights[i] < HUGE_VAL)) {
      refuse("weights[", i, "] is ", weights[i], ", but a probability must lie between 0 and 1.");
    }
  }
  const auto total = static_cast<double>(std::accumulate(weights.begin(), weights.end(), 0.0L));
  if (std::abs(total - 1) > 1e-9) {
    refuse("the weights sum to ", std::setprecision(12), total,
           ", but must sum to 1. Divide them by their sum.");
  }
  for (double& weight : weights) weight /= total;
  return make<MixtureLaw>(std::move(laws), std::move(weights));
}

}  // namespace phasetype
