// The evaluator of a law that has no structure but its generator (alpha, T), with the exit rates t:
//
//   density = alpha exp(T x) t,   survival = alpha exp(T x) 1.
//
// distributions/method_selection.cpp chooses how to compute them. For a large generator, the bound
// P(X > x) < 10 exp(-0.9 x / horizon) settles the far tail without any steps.

#include "distributions/evaluator.hpp"

#include <optional>

#include "distributions/law.hpp"
#include "distributions/method_selection.hpp"

namespace phasetype {
namespace {

class GeneratorEvaluator final : public Evaluator {
 public:
  GeneratorEvaluator(const Law& law, std::size_t points)
      : Evaluator(law, points), generator_(law.working()) {
    if (law.outline.positive > 0 && generator_.phases() > 0) selector_.emplace(generator_, points);
  }

  Evaluation read(Quantity quantity, double time, bool any_size) override {
    if (!selector_) return {};
    if (!generator_.formed()) {
      // P(X > t) < 10 exp(-0.9 t / horizon), so the walk need not find that out.
      const bool absorbed = quantity == Quantity::absorbed;
      if (absorbed && time > 50 * law_.horizon() && law_.outline.positive > 1e-3) {
        return {law_.outline.positive};
      }
      if (!absorbed && !any_size && time > 1700 * law_.horizon()) return {};
      refuse_hopeless_walk(time, !absorbed);
    }
    return selector_->read(quantity, time, any_size);
  }

  bool read_ordinary(Quantity quantity, std::span<const double> times, double* out) override {
    return selector_ && selector_->read_ordinary(quantity, times, out);
  }

  double hazard(double time) override {
    if (!selector_) return NAN;
    if (!generator_.formed()) refuse_hopeless_walk(time, true);
    const auto [density, survival] = selector_->density_and_survival(time);
    return static_cast<double>(density / survival);
  }

 private:
  /// A walk in doubles ends within 1700 horizons. A `tail` out there takes a second walk, in Wide
  /// numbers, which may be refused: a long first walk would then have been for nothing.
  void refuse_hopeless_walk(double time, bool tail) const {
    constexpr double kLongWalk = 1e9;
    const double end = 1700 * law_.horizon();
    double steps = selector_->walk_rate() * std::min(time, end);
    double work = steps * work_per_step(generator_);
    if (tail && time > end && work > kLongWalk && law_.outline.highest == HUGE_VAL) {
      steps = selector_->walk_rate() * time;
      work = steps * work_per_step(generator_) * kWideCost;
    }
    if (steps > SparseUniformization<double>::kMaxSteps ||
        work > SparseUniformization<double>::kMaxWork)
      refuse_stiff_walk(generator_.phases(), steps);
  }

  const Generator& generator_;
  std::optional<MethodSelector> selector_;
};

}  // namespace

std::unique_ptr<Evaluator> generator_evaluator(const Law& law, std::size_t points) {
  return std::make_unique<GeneratorEvaluator>(law, points);
}

}  // namespace phasetype
