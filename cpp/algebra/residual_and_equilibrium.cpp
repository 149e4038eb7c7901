// The time that is left at a given age, and at a random moment of a renewal process. Both keep T,
// and have another start. With S(x) = P(X > x),
//
//   residual:     start alpha exp(T age) / S(age),   survival S(age + x) / S(age),
//   equilibrium:  start alpha (-T)^-1 / E[X],        density S(x) / E[X].
//
// A small model takes the new start at once. A large one is evaluated by the formulas on the right,
// which keep its structure. It finds the start only when `alpha` or a further closure needs it.

#include <cfloat>

#include "algebra/closure_helpers.hpp"
#include "algebra/from_generator.hpp"
#include "distributions/gauss_legendre.hpp"
#include "distributions/phase_probabilities.hpp"
#include "sampling/alias_tables.hpp"

namespace phasetype {
namespace {

constexpr std::size_t kResidualEvaluations = 100;  // of the base model, for each of its own

Generator started(Generator g, std::vector<double> alpha) {
  g.alpha = std::move(alpha);
  g.mass_at_zero = 0;
  return g;
}

Generator formed(const Law& law) {
  Generator g = law.generator();
  if (!g.formed() && (law.outline.phases <= kFewPhases || law.working().formed())) g.form();
  return g;
}

Generator aged(const Law& law, double age) {
  const Generator g = formed(law);
  return started(g, phases_at(g, age));
}

Generator in_equilibrium(const Law& law) {
  const Generator g = formed(law);
  return started(g, phases_over_time(g, law.horizon()));
}

Outline without_atom(Outline outline) {
  outline.atom = 0;
  outline.positive = 1;
  return outline;
}

/// Of a model without mass at zero. A small absorbed mass is the integral of the density.
class RemainingEvaluator : public Evaluator {
 public:
  RemainingEvaluator(const Law& law, const Law& base, std::size_t points)
      : Evaluator(law, points), base_(base.evaluator(points * kResidualEvaluations)) {}

  Evaluation read(Quantity quantity, double time, bool) final {
    if (quantity == Quantity::density) return density(time);
    const Evaluation later = survival(time);
    if (quantity == Quantity::survival) return later;
    if (later.value < Wide(0.99)) return {1 - static_cast<double>(later.value)};
    Integral<Wide> integral([&](double u) { return density(u).value; });
    integral.add(Panels(law_.outline), time);
    return {integral.refined()};
  }

 protected:
  virtual Evaluation density(double time) = 0;
  virtual Evaluation survival(double time) = 0;

  std::unique_ptr<Evaluator> base_;
};

class ResidualEvaluator final : public RemainingEvaluator {
 public:
  ResidualEvaluator(const Law& law, const Law& base, double age, Wide reached, std::size_t points)
      : RemainingEvaluator(law, base, points), age_(age), given_{1 / reached} {}

  double hazard(double time) override { return base_->hazard(age_ + time); }
  Wide loss(int order, double time) override {
    return base_->loss(order, since_birth(time)) * given_.value;
  }

 private:
  double since_birth(double time) const { return std::min(age_ + time, DBL_MAX); }
  Evaluation density(double time) override {
    return base_->read(Quantity::density, since_birth(time), true) * given_;
  }
  Evaluation survival(double time) override {
    return base_->read(Quantity::survival, since_birth(time), true) * given_;
  }

  double age_;
  Evaluation given_;
};

class EquilibriumEvaluator final : public RemainingEvaluator {
 public:
  EquilibriumEvaluator(const Law& law, const Law& base, std::size_t points)
      : RemainingEvaluator(law, base, points), per_mean_{1 / base.mean()} {}

  double hazard(double time) override {
    if (time > 1e7 * law_.horizon()) return base_->hazard(time);
    return static_cast<double>(density(time).value / survival(time).value);
  }
  Wide loss(int order, double time) override {
    return base_->loss(order + 1, time) * per_mean_.value;
  }

 private:
  Evaluation density(double time) override {
    return base_->read(Quantity::survival, time, true) * per_mean_;
  }
  Evaluation survival(double time) override {
    if (time > 1e9 * law_.horizon()) return density(time) * Evaluation{1 / base_->hazard(time)};
    return Evaluation{base_->loss(1, time)} * per_mean_;
  }

  Evaluation per_mean_;
};

/// The equilibrium density never rises, so steps over a grid enclose it from both sides.
class EquilibriumSampler final : public Sampler {
 public:
  explicit EquilibriumSampler(const Law& base) : base_(base.evaluator(100'000)) {
    std::vector<double> areas;
    const Wide negligible = base.mean() * 1e-17 / base.horizon();
    for (double edge = 0;; edge = edge == 0 ? 0.1 / base.outline.fastest : 1.1 * edge) {
      if (edge == HUGE_VAL) refuse("the model's tail reaches beyond the range of doubles.");
      if (edge > 0)
        areas.push_back(
            static_cast<double>(heights_.back() * (edge - edges_.back()) / base.mean()));
      edges_.push_back(edge);
      heights_.push_back(base_->read(Quantity::survival, edge, true).value);
      if (heights_.back() < negligible) break;
    }
    cells_.add(numbered(areas));
  }

  double draw(Stream& stream) override {
    for (;;) {
      const int i = cells_.pick(0, stream);
      const double x = edges_[i] + stream.uniform() * (edges_[i + 1] - edges_[i]);
      const Wide height = heights_[i] * stream.uniform();
      if (height < heights_[i + 1] || height < base_->read(Quantity::survival, x, true).value)
        return x;
    }
  }

 private:
  std::unique_ptr<Evaluator> base_;
  std::vector<double> edges_;
  std::vector<Wide> heights_;
  AliasTables cells_;
};

class Remaining : public Law {
 public:
  explicit Remaining(LawPtr base) : Law(without_atom(base->outline)), base_(std::move(base)) {}
  bool factorable() const final { return false; }

 protected:
  double find_horizon() const final { return base_->horizon(); }

  LawPtr base_;
};

class Residual final : public Remaining {
 public:
  Residual(LawPtr base, double age, Wide reached)
      : Remaining(std::move(base)), age_(age), reached_(reached) {}

  Generator generator() const override { return aged(*base_, age_); }
  std::unique_ptr<Evaluator> evaluator(std::size_t points) const override {
    return std::make_unique<ResidualEvaluator>(*this, *base_, age_, reached_, points);
  }

 private:
  double simulation_cost() const override {
    return static_cast<double>(Wide(1 + base_->cost_of_a_draw()) / reached_);
  }

  std::unique_ptr<Sampler> simulator() const override {
    return sampler_from([base = base_->sampler(), age = age_](Stream& stream) {
      for (;;) {
        if (const double x = base->draw(stream); x > age) return x - age;
      }
    });
  }

  double age_;
  Wide reached_;
};

class Equilibrium final : public Remaining {
 public:
  using Remaining::Remaining;

  Generator generator() const override { return in_equilibrium(*base_); }
  std::unique_ptr<Evaluator> evaluator(std::size_t points) const override {
    return std::make_unique<EquilibriumEvaluator>(*this, *base_, points);
  }

  Series series(int order) const override {
    Series terms = base_->series(order + 1);
    terms.erase(terms.begin());
    const Wide mean = terms[0];
    for (Wide& term : terms) term = term / mean;
    return terms;
  }

  /// The squared coefficient of variation is at least 1/3, so little cancels.
  Wide variance() const override {
    const Series terms = series(2);
    return distance(terms[2] * 2, power(terms[1], 2));
  }

  Transform transform(Complex s) const override {
    if (s == 0.0) return {1, 0};
    const Transform base = base_->transform(s);
    const Complex value = base.complement / (s * static_cast<double>(base_->mean()));
    if (std::abs(s) * horizon() > 1e-3) return {value, 1.0 - value, base.diverges};
    const Series terms = series(6);
    Complex complement;
    for (int k = 6; k > 0; --k) {
      const auto term = static_cast<double>(terms[k] / power(Wide(horizon()), k));
      complement = s * horizon() * (term - complement);
    }
    return {1.0 - complement, complement};
  }

 private:
  double simulation_cost() const override { return 20; }
  std::unique_ptr<Sampler> simulator() const override {
    return std::make_unique<EquilibriumSampler>(*base_);
  }
};

void require_survivors(const Distribution& model, const char* what) {
  require_continuous(model, "a model with a residual time");
  if (model.outline().positive == 0)
    refuse("the model has all its mass at zero, so it has no ", what, ".");
}

}  // namespace

Distribution residual(const Distribution& model, double age) {
  require_survivors(model, "residual time");
  if (!(age >= 0 && age < HUGE_VAL))
    refuse("the age is ", age, ", but must be finite and not negative.");
  const Law& law = *model.law();
  if (law.outline.phases <= kFewPhases) return from_generator(aged(law, age));
  const Evaluation reached = law.evaluator(1)->read(Quantity::survival, age, true);
  // A ratio of two survivals near exp(-L) has the error L times the rounding.
  if (reached.logarithm() > -1e5) return make<Residual>(model.law(), age, reached.value);
  if (law.outline.phases <= 600) return from_generator(aged(law, age));
  refuse<LimitError>("the model survives to the age ", age,
                     " with a probability below exp(-100000), which is ",
                     "the limit for a model of over 600 phases.");
}

Distribution equilibrium(const Distribution& model) {
  require_survivors(model, "equilibrium residual");
  if (model.outline().phases <= kFewPhases) return from_generator(in_equilibrium(*model.law()));
  return make<Equilibrium>(model.law());
}

}  // namespace phasetype
