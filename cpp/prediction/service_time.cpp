// The service time, given one posterior draw. It is a mixture of Erlang distributions with the
// weights w_i, means mu_i and shapes nu_i, so
//
//   P(X > x) = sum_i w_i P(Poisson(nu_i x / mu_i) < nu_i).

#include <cmath>
#include <numeric>

#include "bayes/erlang_mixture.hpp"
#include "distributions/poisson_binomial.hpp"
#include "prediction/conditional_distribution.hpp"

namespace phasetype::prediction {
namespace {

class ServiceTime : public ConditionalDistribution {
 public:
  explicit ServiceTime(const Draw& draw) : draw_(draw) {}

  double read(PredictiveFunction function, double x) const override {
    double sum = function == PredictiveFunction::cdf ? draw_.atom : 0;
    for (std::size_t i = 0; i < draw_.weights.size(); ++i) {
      const double shape = draw_.shapes[i], ratio = std::min(x / draw_.means[i], 1e200);
      if (function == PredictiveFunction::density) {
        const double rise = shape == 1 ? 0 : (shape - 1) * std::log(ratio);
        const double height = std::exp(bayes::log_peak(shape) + rise + shape * (1 - ratio));
        sum += draw_.weights[i] * height / draw_.means[i];
      } else {
        const LogTails tails = log_poisson_tails(shape, shape * ratio);
        sum += draw_.weights[i] *
               std::exp(function == PredictiveFunction::sf ? tails.fewer : tails.more);
      }
    }
    return sum;
  }

  double typical() const override { return draw_.mean(); }

 private:
  Draw draw_;
};

}  // namespace

double Draw::mean() const {
  return std::inner_product(weights.begin(), weights.end(), means.begin(), 0.0);
}

std::unique_ptr<ConditionalDistribution> service_time(const Draw& draw) {
  return std::make_unique<ServiceTime>(draw);
}

}  // namespace phasetype::prediction
