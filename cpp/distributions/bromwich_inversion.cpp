// A density or a tail from its Laplace transform F, by the trapezoidal rule on Bromwich's integral,
// with Euler summation of the alternating series (Abate and Whitt 1995):
//
//   f(t) = exp(a) / t (Re F(a / t) / 2 + sum_{k >= 1} (-1)^k Re F((a + i pi k) / t)).
//
// Here a is kOffset plus the real u at which exp(u) times the transform of the smaller tail at u /
// t is least. The error is then a share of Chernoff's bound on that tail, and falls with it.
//
// Cost: at least kFewestTerms transforms for each time, at any stiffness.

#include "distributions/bromwich_inversion.hpp"

#include <numbers>
#include <utility>

#include "runtime/interrupt.hpp"

namespace phasetype {
namespace {

/// Aliasing is exp(-2 kOffset) of the bound, and rounding grows by exp(kOffset).
constexpr double kOffset = 11.5;
/// Below this share of the bound, a result has fewer than four digits.
constexpr double kLeastShare = 1e-6;
constexpr std::size_t kFewestTerms = 26, kMostTerms = 20'000, kSumsAveraged = 14;

class BromwichEvaluator final : public Evaluator {
 public:
  using Evaluator::Evaluator;

  Evaluation read(Quantity quantity, double time, bool any_size) override {
    return inverted(quantity, time, any_size, false);
  }

  Wide rough_density(double time) override {
    return inverted(Quantity::density, time, true, true).value;
  }

  double hazard(double time) override {
    if (time > 1e6 * law_.horizon()) return exact().hazard(time);
    return static_cast<double>(read(Quantity::density, time, true).value /
                               read(Quantity::survival, time, true).value);
  }

 private:
  Evaluation inverted(Quantity quantity, double time, bool any_size, bool is_rough) {
    const double positive = law_.outline.positive;
    if (law_.outline.fastest * time < 1) return exact().read(quantity, time, any_size);
    // P(X > t) < 10 exp(-0.9 t / horizon).
    const double horizons = time / law_.horizon();
    if (horizons > 1700 && quantity == Quantity::absorbed) return {positive};
    if (horizons > 1700 && !any_size) return {};
    if (horizons > 1e8) return exact().read(quantity, time, any_size);
    const bool late = law_.mean() < Wide(time) * positive;
    const Quantity tail = late ? Quantity::survival : Quantity::absorbed;
    if (time != time_) choose_line(tail, time);
    const auto [value, bound] = integral(quantity == Quantity::density ? quantity : tail);
    if (quantity != Quantity::density && quantity != tail && value > -HUGE_VAL)
      return {positive - value * std::exp(bound)};
    if (value > kLeastShare) return Evaluation::exp(bound + std::log(value));
    if (is_rough || (bound < -760 && !any_size)) return {};
    return exact().read(quantity, time, any_size);
  }

  static Complex log_image(Quantity quantity, const LogTransforms& at, Complex s) {
    if (quantity == Quantity::survival) return at.survival;
    return quantity == Quantity::density ? at.density : at.density - std::log(s);
  }

  /// Finds the u = s t at which the tail's transform times exp(u) is least, to within 1. It is a
  /// convex function, and u is above 1 for the lower tail and below 1 for the upper.
  void choose_line(Quantity tail, double time) {
    const auto height = [&](double u) {
      checkpoint();
      const LogTransforms at = law_.log_transforms(u / time);
      const double logarithm = log_image(tail, at, u / time).real() + u;
      return at.diverges || !std::isfinite(logarithm) ? HUGE_VAL : logarithm;
    };
    double near = 1, best = 1, lowest = height(best),
           stride = tail == Quantity::survival ? -0.9 : 1;
    for (double next; (next = height(best + stride)) < lowest; stride *= 2)
      near = std::exchange(best, best + stride), lowest = next;
    for (double far = best + stride; std::abs(far - near) > 1;) {
      if (std::abs(far - best) < std::abs(near - best)) std::swap(near, far);
      const double trial = std::lerp(best, far, 0.382), there = height(trial);
      if (there < lowest) {
        near = std::exchange(best, trial), lowest = there;
      } else {
        far = trial;
      }
    }
    time_ = time, saddle_ = best, at_saddle_ = law_.log_transforms(best / time);
    line_.clear();
  }

  /// The quantity as a share of its bound, or minus infinity; and the logarithm of the bound.
  std::pair<double, double> integral(Quantity quantity) {
    const double unit = log_image(quantity, at_saddle_, saddle_ / time_).real();
    const double bound = unit + saddle_ - std::log(time_);
    std::vector<double> sums;
    double last = HUGE_VAL, squares = 0;
    for (std::size_t terms = kFewestTerms; terms <= kMostTerms; terms += terms / 4) {
      for (std::size_t k = sums.size(); k < terms; ++k) {
        const Complex s(saddle_ + kOffset, std::numbers::pi * static_cast<double>(k));
        if (k == line_.size()) checkpoint(), line_.push_back(law_.log_transforms(s / time_));
        const Complex term = std::exp(log_image(quantity, line_[k], s / time_) - unit + kOffset);
        squares += std::norm(term);
        sums.push_back(k == 0 ? term.real() / 2 : sums.back() + (k % 2 ? -1 : 1) * term.real());
      }
      std::vector<double> means(sums.end() - kSumsAveraged - 1, sums.end());
      for (; means.size() > 1; means.pop_back()) {
        for (std::size_t i = 0; i + 1 < means.size(); ++i) means[i] = (means[i] + means[i + 1]) / 2;
      }
      const double noise = 1e-16 * (10 + std::abs(unit)) * std::sqrt(squares);
      if (std::abs(means[0] - last) <= 1e-10 * std::abs(last) + noise && last < HUGE_VAL)
        return {means[0], bound};
      if (std::isnan(last = means[0])) break;
    }
    return {-HUGE_VAL, bound};
  }

  Evaluator& exact() {
    if (!exact_) exact_ = generator_evaluator(law_, points_);
    return *exact_;
  }

  /// Of the latest time: the line depends on it alone, and serves all three quantities.
  double time_ = NAN, saddle_ = 0;
  LogTransforms at_saddle_;
  std::vector<LogTransforms> line_;
  std::unique_ptr<Evaluator> exact_;
};

}  // namespace

std::unique_ptr<Evaluator> bromwich_evaluator(const Law& law, std::size_t points) {
  return std::make_unique<BromwichEvaluator>(law, points);
}

}  // namespace phasetype
