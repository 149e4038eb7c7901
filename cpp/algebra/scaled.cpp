// The time c X, for a factor c > 0. It has the start alpha and the generator T / c, so its survival
// function at x is that of X at x / c, and its k-th moment is c^k E[X^k].

#include <cfloat>

#include "algebra/closure_helpers.hpp"

namespace phasetype {
namespace {

class ScaledEvaluator final : public Evaluator {
 public:
  ScaledEvaluator(const Law& law, const Law& base, double factor, std::size_t points)
      : Evaluator(law, points), base_(base.evaluator(points)), factor_(factor) {}

  Evaluation read(Quantity quantity, double time, bool any_size) override {
    const bool density = quantity == Quantity::density;
    const Evaluation evaluation =
        base_->read(quantity, before(time), any_size || (density && factor_ < 1e-8));
    return density ? evaluation * Evaluation{1 / Wide(factor_)} : evaluation;
  }
  bool read_ordinary(Quantity quantity, std::span<const double> times, double* out) override {
    if (factor_ < 1e-8 || factor_ > 1e8) return false;
    std::vector<double> earlier(times.size());
    std::ranges::transform(times, earlier.begin(), [&](double time) { return time / factor_; });
    if (!base_->read_ordinary(quantity, earlier, out)) return false;
    for (std::size_t i = 0; i < times.size() && quantity == Quantity::density; ++i) {
      out[i] = out[i] > 1e-290 ? out[i] * (1 / factor_) : NAN;
    }
    return true;
  }

  double hazard(double time) override { return base_->hazard(time / factor_) / factor_; }
  Wide loss(int order, double time) override {
    return base_->loss(order, before(time)) * power(Wide(factor_), order);
  }

 private:
  double before(double time) const { return std::min(time / factor_, DBL_MAX); }

  std::unique_ptr<Evaluator> base_;
  double factor_;
};

Outline outline_of(Outline base, double factor) {
  base.fastest /= factor;
  return base;
}

/// The base model keeps its own rates: dividing T would round its rows' sums, which are the exits.
class Scaled final : public Law {
 public:
  Scaled(LawPtr base, double factor)
      : Law(outline_of(base->outline, factor)), base_(std::move(base)), factor_(factor) {}

  Generator generator() const override {
    Generator g = base_->generator();
    for (double& rate : g.rates) require_rate(rate /= factor_, "a rate of the scaled model");
    for (double& exit : g.exits) exit /= factor_;
    for (auto& jump : g.jumps.entries) jump.value /= factor_;
    if (!g.formed()) g.factors = blocks(g.phases(), {{0, 0, g.factors, 1 / factor_}});
    return g;
  }

  std::unique_ptr<Evaluator> evaluator(std::size_t points) const override {
    return std::make_unique<ScaledEvaluator>(*this, *base_, factor_, points);
  }

  Series series(int order) const override {
    Series terms = base_->series(order);
    for (int k = 1; k <= order; ++k) terms[k] *= power(Wide(factor_), k);
    return terms;
  }

  Wide variance() const override { return base_->variance() * factor_ * factor_; }
  Cumulants cumulants(Wide unit) const override { return base_->cumulants(unit / factor_); }
  Transform transform(Complex s) const override { return base_->transform(s * factor_); }

 private:
  double find_horizon() const override { return base_->horizon() * factor_; }
  double simulation_cost() const override { return base_->cost_of_a_draw(); }

  std::unique_ptr<Sampler> simulator() const override {
    return sampler_from([base = base_->sampler(), factor = factor_](Stream& stream) {
      return factor * base->draw(stream);
    });
  }

  LawPtr base_;
  double factor_;
};

}  // namespace

Distribution scaled(const Distribution& model, double factor) {
  require_continuous(model, "a model that is scaled");
  if (!(factor >= 1e-305 && factor <= 1e305)) {
    refuse("the scale is ", factor, ", but must be positive, between 1e-305 and 1e305.");
  }
  return make<Scaled>(model.law(), factor);
}

}  // namespace phasetype
