// The functions of a large sum X + Y, by quadrature of the convolution integral. With a and b the
// masses at zero of X and Y,
//
//   f(x) = integral from 0 to x of f_X(u) f_Y(x - u) du + b f_X(x) + a f_Y(x),
//   S(x) = integral from 0 to x of f_X(u) S_Y(x - u) du + S_X(x) + a S_Y(x),
//
// where S is the survival function. The sum's generator is in algebra/sum.cpp.

#include "algebra/convolution_integral.hpp"

#include "distributions/gauss_legendre.hpp"
#include "distributions/sparse_uniformization.hpp"

namespace phasetype {
namespace {

constexpr std::size_t kEvaluations = 3000;  // in a typical integral

class ConvolutionEvaluator final : public Evaluator {
 public:
  ConvolutionEvaluator(const Law& sum, LawPtr first, LawPtr second, double evaluation_cost,
                       std::size_t points)
      : Evaluator(sum, points),
        first_(std::move(first)),
        second_(std::move(second)),
        a_(first_->evaluator(points * kEvaluations)),
        b_(second_->evaluator(points * kEvaluations)),
        cost_(evaluation_cost * kEvaluations * static_cast<double>(points)) {}

  Evaluation read(Quantity quantity, double time, bool any_size) override {
    const double horizons = time / law_.horizon();
    if (horizons > 1700 && quantity == Quantity::absorbed) return {law_.outline.positive};
    if (horizons > 1700 && !any_size) return {};
    if (horizons > 1e12) return a_->read(quantity, time, true) + b_->read(quantity, time, true);
    if (walk_is_cheaper(time)) return whole().read(quantity, time, any_size);

    const auto term = [&](double u, double v) {
      const Evaluation density = a_->read(Quantity::density, u, any_size);
      if (is_zero(density.value)) return Wide{};
      const Evaluation product = density * b_->read(quantity, v, any_size);
      return product.halvings > 0 ? Wide{} : product.value;
    };
    // Folded in the middle, since either part changes fastest where its own time is short.
    Integral<Wide> integral([&](double u) { return term(u, time - u) + term(time - u, u); });
    integral.add(Panels(law_.outline), time / 2);
    const double second_share = quantity == Quantity::survival ? 1 : second_->outline.atom;
    return Evaluation{integral.refined()} +
           a_->read(quantity, time, any_size) * Evaluation{second_share} +
           b_->read(quantity, time, any_size) * Evaluation{first_->outline.atom};
  }

  double hazard(double time) override {
    // So far out, the ratio of two integrals is noisier than its limit is wrong.
    if (time > 1e7 * law_.horizon()) return std::fmin(a_->hazard(time), b_->hazard(time));
    if (walk_is_cheaper(time)) return whole().hazard(time);
    return static_cast<double>(read(Quantity::density, time, true).value /
                               read(Quantity::survival, time, true).value);
  }

  Wide loss(int order, double time) override {
    if (walk_is_cheaper(time) && law_.factorable()) return whole().loss(order, time);
    // The first part is over at u, or it outlasts `time` and all of the second follows.
    const auto term = [&](double u, double v) {
      const Evaluation density = a_->read(Quantity::density, u, true);
      return density.halvings > 0 ? Wide{} : density.value * b_->loss(order, v);
    };
    Integral<Wide> integral([&](double u) { return term(u, time - u) + term(time - u, u); });
    integral.add(Panels(law_.outline), time / 2);
    const Series later = second_->series(order);
    const Evaluation outlasts = a_->read(Quantity::survival, time, true);
    Wide sum = integral.refined() + b_->loss(order, time) * first_->outline.atom;
    if (outlasts.halvings == 0) sum += outlasts.value * later[order];
    for (int k = 1; k <= order; ++k) sum += a_->loss(k, time) * later[order - k];
    return sum;
  }

 private:
  bool walk_is_cheaper(double time) const {
    const Outline& outline = law_.outline;
    const double steps = 30 + 1.5 * outline.fastest * time;
    // Along a chain, a walk touches only the phases near its bulk.
    const double width = outline.stages < outline.phases
                             ? 10 * outline.phases
                             : 3 * std::min(outline.phases, 80 * std::sqrt(steps));
    const double work = steps * width;
    return outline.phases <= kMaxVector && steps < SparseUniformization<double>::kMaxSteps &&
           work < std::min(cost_, SparseUniformization<double>::kMaxWork / 2);
  }

  Evaluator& whole() {
    if (!whole_) whole_ = generator_evaluator(law_, points_);
    return *whole_;
  }

  LawPtr first_, second_;
  std::unique_ptr<Evaluator> a_, b_, whole_;
  double cost_;
};

}  // namespace

std::unique_ptr<Evaluator> convolution_evaluator(const Law& sum, LawPtr first, LawPtr second,
                                                 double evaluation_cost, std::size_t points) {
  return std::make_unique<ConvolutionEvaluator>(sum, std::move(first), std::move(second),
                                                evaluation_cost, points);
}

}  // namespace phasetype
