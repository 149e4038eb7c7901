#include "distributions/evaluator.hpp"

#include <optional>
#include <tuple>

#include "distributions/law.hpp"
#include "distributions/method_selection.hpp"
#include "distributions/moments_by_quadrature.hpp"

namespace phasetype {
namespace {

class GeneratorReader final : public Reader {
 public:
  GeneratorReader(const Law& law, std::size_t points)
      : Reader(law, points), generator_(law.working()) {
    if (law.outline.positive > 0 && generator_.phases() > 0) evaluator_.emplace(generator_, points);
  }

  Reading read(Quantity quantity, double time, bool any_size) override {
    if (!evaluator_) return {};
    if (!generator_.formed()) {
      // P(X > t) < 10 exp(-0.9 t / horizon), so the walk need not find that out.
      const bool absorbed = quantity == Quantity::absorbed;
      if (absorbed && time > 50 * law_.horizon() && law_.outline.positive > 1e-3) {
        return {law_.outline.positive};
      }
      if (!absorbed && !any_size && time > 1700 * law_.horizon()) return {};
      refuse_hopeless_walk(time, !absorbed);
    }
    return evaluator_->read(quantity, time, any_size);
  }

  bool read_ordinary(Quantity quantity, std::span<const double> times, double* out) override {
    return evaluator_ && evaluator_->read_ordinary(quantity, times, out);
  }

  double hazard(double time) override {
    if (!evaluator_) return NAN;
    if (!generator_.formed()) refuse_hopeless_walk(time, true);
    const auto [density, survival] = evaluator_->density_and_survival(time);
    return static_cast<double>(density / survival);
  }

 private:
  /// A walk in doubles ends within 1700 horizons. A `tail` out there takes a second walk, in Wide
  /// numbers, which may be refused: a long first walk would then have been for nothing.
  void refuse_hopeless_walk(double time, bool tail) const {
    constexpr double kLongWalk = 1e9;
    const double end = 1700 * law_.horizon();
    double steps = evaluator_->walk_rate() * std::min(time, end);
    double work = steps * work_per_step(generator_);
    if (tail && time > end && work > kLongWalk && law_.outline.highest == HUGE_VAL) {
      steps = evaluator_->walk_rate() * time;
      work = steps * work_per_step(generator_) * kWideCost;
    }
    if (steps > Walk<double>::kMaxSteps || work > Walk<double>::kMaxWork)
      refuse_stiff_walk(generator_.phases(), steps);
  }

  const Generator& generator_;
  std::optional<Evaluator> evaluator_;
};

}  // namespace

/// A loss of order r is the survival function of the same chain, started from alpha (-T)^-r.
struct Reader::Excess {
  Generator generator;
  Wide scale;
  std::optional<Evaluator> evaluator;
};

Reader::Reader(const Law& law, std::size_t points) : law_(law), points_(points) {}

Reader::~Reader() = default;

Wide Reader::loss(int order, double time) {
  if (law_.outline.positive == 0) return 0;
  if (!law_.factorable()) return integrated_loss(law_, *this, order, time);
  std::unique_ptr<Excess>& known = excess_[order];
  if (!known) {
    auto excess = std::make_unique<Excess>();
    excess->generator = law_.working();
    std::tie(excess->generator.alpha, excess->scale) = Moments(law_.working()).occupancy(order);
    excess->evaluator.emplace(excess->generator, points_);
    known = std::move(excess);
  }
  const Reading reading = known->evaluator->read(Quantity::survival, time, true);
  return reading.halvings > 0 ? 0 : known->scale * reading.value;
}

std::unique_ptr<Reader> generator_reader(const Law& law, std::size_t points) {
  return std::make_unique<GeneratorReader>(law, points);
}

}  // namespace phasetype
