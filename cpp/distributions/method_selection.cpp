// The choice between two ways to compute alpha exp(T x), by their predicted cost. With q the
// fastest rate, the ladder of distributions/uniformization.cpp costs O(p^3 log(q x)), and the walk
// of distributions/sparse_uniformization.cpp costs q x sparse products. Either runs in doubles
// first, and again in Wide numbers if the result underflows.

#include "distributions/method_selection.hpp"

#include <algorithm>
#include <cfloat>
#include <type_traits>

#include "runtime/underflow.hpp"

namespace phasetype {
namespace {

constexpr int kAlwaysSquare = 32;
constexpr double kMaxLadderBytes = 2e9, kMaxLadderWork = 2e11;
/// A walk's rounding error grows with its length, so longer ones are a last resort.
constexpr double kAccurateSteps = 5e4;

}  // namespace

MethodSelector::MethodSelector(const Generator& generator, std::size_t points)
    : generator_(generator),
      points_(points),
      fastest_(*std::max_element(generator.rates.begin(), generator.rates.end())),
      slowest_(*std::min_element(generator.rates.begin(), generator.rates.end())),
      triangular_(generator.formed()) {
  for (int i = 0; i < generator.phases() && generator.formed(); ++i) {
    for (const auto& jump : generator.jumps[i]) triangular_ &= jump.column >= i;
    if (generator.discrete) slowest_ = std::min(slowest_, generator.leaving(i));
  }
  walk_rate_ = walk_is_finite() ? fastest_ : std::exp2(std::ceil(std::log2(fastest_)));
  if (walk_rate_ < fastest_) walk_rate_ *= 2;
}

bool MethodSelector::should_walk(double time, bool wide) const {
  if (!generator_.formed()) return true;
  if (generator_.phases() <= kAlwaysSquare) return false;
  const double p = generator_.phases(), points = static_cast<double>(points_);
  const double size = work_per_step(generator_);
  const bool finite = walk_is_finite();
  const double lifetime = (p + 750) * walk_rate_ / slowest_;
  double steps = std::min(walk_rate_ * time, 1e300);
  if (finite || (triangular_ && !wide)) steps = std::min(steps, finite ? p : lifetime);
  // Costs are in vectorised multiplications; a scalar or Wide one counts as several.
  const double levels = std::log2(2 + std::min(steps, lifetime * (wide ? 0x1p60 : 0x1p20)));
  // Wide products run at the speed of doubles where every phase soon reaches every other.
  const bool mixing = !triangular_ && size > p * p / 8;
  const double cube = p * p * p / (triangular_ ? 4 : 1) * (!wide ? 1 : mixing ? 2 : 20);
  const double ladder_work = cube * (levels + 10);
  if (ladder_work > kMaxLadderWork || p * p * (levels + 8) * (wide ? 16 : 8) > kMaxLadderBytes) {
    // However the walk ends, it outlasts its slowest phase.
    const double least = wide ? steps : std::min(steps, 500 * (fastest_ / slowest_ - 1));
    if (least > SparseUniformization<double>::kMaxSteps)
      refuse_stiff_walk(generator_.phases(), least);
    return true;
  }
  if (steps > kAccurateSteps) return false;
  const double walk_work = 10 * ((steps + 30) * size + points * 20 * std::sqrt(steps + 4));
  return walk_work * (wide ? 3 : 1) < ladder_work + std::min(points, steps) * p * p * levels / 2;
}

template <class Real>
Evaluation MethodSelector::read_with(Methods<Real>& methods, Quantity quantity, double time) {
  constexpr bool kWide = std::is_same_v<Real, Wide>;
  if (should_walk(time, kWide)) {
    const UnderflowMode mode(Underflow::to_zero);
    if (!methods.walk)
      methods.walk = std::make_unique<SparseUniformization<Real>>(generator_, walk_rate_);
    return methods.walk->read(quantity, time);
  }
  pacer_.advance((kWide ? 100.0 : 10.0) * generator_.phases() * generator_.phases() + 100);
  if (generator_.discrete) {
    if (!methods.powers)
      methods.powers = std::make_unique<MatrixPowers<Real>>(generator_.dense(), points_);
    return methods.powers->read(quantity, time);
  }
  if (!methods.polynomials)
    methods.polynomials = std::make_unique<CellPolynomials<Real>>(generator_.dense(), points_);
  return methods.polynomials->read(quantity, time);
}

Evaluation MethodSelector::read(Quantity quantity, double time, bool any_size) {
  if (time == 0) {
    if (generator_.discrete && quantity == Quantity::density) return {};
    Wide sum;
    for (int i = 0; i < generator_.phases() && quantity != Quantity::absorbed; ++i) {
      sum += Wide(generator_.alpha[i]) * (quantity == Quantity::density ? generator_.exits[i] : 1);
    }
    return {sum};
  }
  const Evaluation evaluation = read_with(plain_, quantity, time);
  if (evaluation.status == Evaluation::Status::exact) return evaluation;
  if (evaluation.status == Evaluation::Status::vanished) {
    if (quantity == Quantity::absorbed) return read(Quantity::survival, 0, any_size);
    if (!any_size) return {};
  }
  return read_with(wide_, quantity, time);
}

bool MethodSelector::read_ordinary(Quantity quantity, std::span<const double> times, double* out) {
  if (generator_.discrete || !generator_.formed() || generator_.phases() > kAlwaysSquare)
    return false;
  if (!plain_.polynomials)
    plain_.polynomials = std::make_unique<CellPolynomials<double>>(generator_.dense(), points_);
  plain_.polynomials->read_ordinary(quantity, times, out);
  return true;
}

std::pair<Wide, Wide> MethodSelector::density_and_survival(double time) {
  if (time == HUGE_VAL) {
    return triangular_ ? std::pair<Wide, Wide>{slowest_, 1} : density_and_survival(DBL_MAX);
  }
  if (time == 0) {
    return {read(Quantity::density, 0, true).value, read(Quantity::survival, 0, true).value};
  }
  const Evaluation density = read_with(plain_, Quantity::density, time);
  const Evaluation survival = read_with(plain_, Quantity::survival, time);
  if (density.status == Evaluation::Status::exact && survival.status == Evaluation::Status::exact) {
    return {density.value, survival.value};
  }
  return {read_with(wide_, Quantity::density, time).value,
          read_with(wide_, Quantity::survival, time).value};
}

}  // namespace phasetype
