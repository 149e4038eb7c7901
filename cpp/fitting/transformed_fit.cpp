// The fit of a time X for which Y = h(X) is phase-type. It maximises the likelihood of the density
// f(x) = f_Y(h(x)) h'(x) over the chain and the clock h together. The clocks are
//
//   pareto:       h = log(1 + x / a)        weibull:   h = x^b
//   lognormal:    h = log(1 + x)^b          gompertz:  h = (exp(a x) - 1) / a
//   loglogistic:  h = log(1 + (x / a)^b)    shift:     h = x - minimum
//
// The gradient by the chain's parameters comes from its E-step, and that by the clock's from finite
// differences.
//
// Shapes: there are 2p parameters for the chain, and then one or two for the clock.

#include "fitting/transformed_fit.hpp"

#include <algorithm>
#include <cmath>

#include "fitting/likelihood_gradient.hpp"
#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

/// h(x) and log h'(x).
struct ClockReading {
  double time, log_speed;
};

class TransformClock {
 public:
  TransformClock(const TransformProblem& problem, std::span<const double> at)
      : transform_(problem.transform),
        log_first_(at.front()),
        log_last_(at.back()),
        first_(std::exp(log_first_)),
        last_(std::exp(log_last_)),
        minimum_(std::max(problem.ceiling - 1 / first_, 0.0)) {}

  ClockReading operator()(double x) const { return (*this)(x, std::log(x)); }
  ClockReading operator()(double x, double log_x) const {
    switch (transform_) {
      case TimeTransform::pareto: {
        const double y = std::log1p(x / first_);
        return {y, -log_first_ - y};
      }
      case TimeTransform::weibull:
        return {std::exp(last_ * log_x), log_last_ + (last_ - 1) * log_x};
      case TimeTransform::lognormal: {
        const double inner = std::log1p(x), log_inner = std::log(inner);
        return {std::exp(last_ * log_inner), log_last_ + (last_ - 1) * log_inner - inner};
      }
      case TimeTransform::loglogistic: {
        const double power = last_ * (log_x - log_first_);
        const double y = std::max(power, 0.0) + std::log1p(std::exp(-std::abs(power)));
        return {y, log_last_ + power - log_x - y};
      }
      case TimeTransform::gompertz:
        return {std::expm1(first_ * x) / first_, first_ * x};
      case TimeTransform::shift:
        break;
    }
    return {std::max(x - minimum_, 0.0), 0};
  }

 private:
  TimeTransform transform_;
  double log_first_, log_last_, first_, last_, minimum_;
};

/// The parameters are the chain's, in units of h(middle), and then one for each coordinate. A
/// coordinate is a sine of its parameter, so that its bounds are ordinary points.
class TransformedObjective final : public Objective {
 public:
  TransformedObjective(const TransformProblem& problem, const Coordinates& coordinates)
      : problem_(problem),
        count_(problem.low.size()),
        chain_(likelihood_objectives(false, coordinates, on_clock_, alone_, kFitPrecision, {})()) {
    for (double time : problem.values.times) logs_.push_back(std::log(time));
  }

  /// It starts inside the bounds, where the sine has a slope.
  double parameter(std::size_t k, double coordinate) const {
    return half(k) *
           std::asin(std::clamp((coordinate - problem_.low[k]) / half(k) - 1, -0.995, 0.995));
  }

  std::vector<double> coordinates(std::span<const double> parameters) const {
    std::vector<double> at(count_);
    for (std::size_t k = 0; k < count_; ++k) {
      const double sine = std::sin(parameters.last(count_)[k] / half(k));
      at[k] = sine > 1 - 1e-7   ? problem_.high[k]
              : sine < 1e-7 - 1 ? problem_.low[k]
                                : problem_.low[k] + half(k) * (1 + sine);
    }
    return at;
  }

  void evaluate(Point& point) override {
    const std::size_t size = point.parameters.size() - count_;
    if (base_.parameters.size() != size) base_ = Point(std::vector<double>(size));
    std::copy_n(point.parameters.begin(), size, base_.parameters.begin());
    const std::vector<double> at = coordinates(point.parameters);
    const double value = value_at(at);
    point.value = -HUGE_VAL;
    if (!std::isfinite(value)) return;
    std::ranges::copy(base_.gradient, point.gradient.begin());
    std::ranges::copy(base_.curvature, point.curvature.begin());
    times_ = on_clock_.seen.exact.times;
    // Differences of tails are noisier than densities, so they need a longer step.
    const double step = problem_.intervals.empty() ? 1e-7 : 1e-6;
    for (std::size_t k = 0; k < count_; ++k) {
      std::vector<double> beside = at;
      beside[k] -= step;
      const double slope = std::cos(point.parameters[size + k] / half(k));
      point.gradient[size + k] = (value - value_at(beside)) / step * slope;
      point.curvature[size + k] = information(step) * std::max(slope * slope, 0.01);
    }
    keep_if_finite(point, value);
  }

 private:
  double half(std::size_t k) const {
    return std::max(problem_.high[k] - problem_.low[k], 1e-9) / 2;
  }

  double value_at(std::span<const double> at) {
    const TransformClock clock(problem_, at);
    const double unit = clock(problem_.middle).time, log_unit = std::log(unit);
    Sample values = std::move(on_clock_.seen.exact);
    values = problem_.values;
    double speed = 0;
    for (std::size_t n = 0; n < values.size(); ++n) {
      const auto [time, log_speed] = clock(values.times[n], logs_[n]);
      values.times[n] = std::max(time / unit, 1e-300);
      speed += values.weights[n] * (log_speed - log_unit);
    }
    // A fit needs the mean on the clock to be within 1e-150 and 1e150.
    bool in_range = std::isfinite(speed) && unit > 1e-140 && unit < 1e140 &&
                    (values.size() == 0 || values.times.back() < std::min(1e140, 1e140 / unit));
    std::vector<Interval> intervals = problem_.intervals;
    for (auto& [lower, upper, weight] : intervals) {
      if (lower > 0) lower = clock(lower).time / unit;
      if (upper < HUGE_VAL)
        upper = std::max(clock(upper).time / unit, lower * (1 + 1e-15) + 1e-300);
      in_range &= lower < 1e140 && upper > lower;
    }
    if (!in_range) return -HUGE_VAL;
    on_clock_ = Observations(std::move(values), intervals);
    chain_->evaluate(base_);
    return base_.value + speed;
  }

  /// A rough curvature for a coordinate of the clock: the mean square of the derivative of log
  /// h(x), from the last finite difference.
  double information(double step) const {
    const Sample& moved = on_clock_.seen.exact;
    double sum = 0, weight = 0;
    for (std::size_t n = 0; n < moved.size(); ++n) {
      const double change = (moved.times[n] / times_[n] - 1) / step;
      sum += moved.weights[n] * change * change;
      weight += moved.weights[n];
    }
    return weight > 0 ? sum / weight + 1e-8 : 1;
  }

  const TransformProblem& problem_;
  const std::size_t count_;
  Team alone_{1};
  Observations on_clock_{{}};
  std::unique_ptr<Objective> chain_;
  Point base_{{}};
  std::vector<double> logs_, times_;
};

/// The shortest time on the clock that the data resolve.
double finest_time(const TransformProblem& problem, const TransformClock& clock) {
  double finest = clock(problem.middle).time;
  const auto include = [&](double x) {
    if (const double time = x > 0 && x < HUGE_VAL ? clock(x).time : 0; time > 0)
      finest = std::min(finest, time);
  };
  if (problem.values.size() > 0) include(problem.values.times.front());
  for (const Interval& each : problem.intervals) include(each.lower), include(each.upper);
  return finest;
}

}  // namespace

void climb_transformed(const TransformProblem& problem, std::vector<TransformedFit>& starts,
                       int iteration_limit, double tolerance, Team& team) {
  team.run(starts.size(), [&](std::size_t index, int) {
    auto& [at, fit] = starts[index];
    const TransformClock clock(problem, at);
    const double unit = clock(problem.middle).time;
    std::optional<Chain> start = canonical_form(fit.model);
    if (!start) refuse("init has a cycle of phases, which only the family 'general' can hold.");
    Chain& chain = *start;
    for (double& rate : chain.rates) rate *= unit;
    // As in FitData::rate_bound(), with room for the clock to change.
    const double bound =
        std::min(400.0 * chain.phases() * unit / finest_time(problem, clock), 1e100);
    const Coordinates coordinates(1, std::max(bound, 4 * chain.rates.back()));
    TransformedObjective objective(problem, coordinates);
    std::vector<double> parameters = coordinates.encode(chain, 1e-6);
    for (std::size_t k = 0; k < at.size(); ++k) parameters.push_back(objective.parameter(k, at[k]));
    Ascent ascent(std::move(parameters));
    ascent.advance(objective, iteration_limit, tolerance);
    if (!std::isfinite(ascent.value())) return static_cast<void>(fit.loglik = -HUGE_VAL);
    at = objective.coordinates(ascent.parameters());
    chain = coordinates.chain(std::span(ascent.parameters()).first(2 * chain.rates.size()));
    const double last_unit = TransformClock(problem, at)(problem.middle).time;
    for (double& rate : chain.rates) rate /= last_unit;
    fit = {canonical_form(chain).model(), ascent.value(), ascent.iterations(), ascent.converged()};
  });
}

}  // namespace phasetype
