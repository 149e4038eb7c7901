#include "bayes/prior.hpp"

#include <algorithm>

#include "runtime/refuse.hpp"
#include "simd/kernels.hpp"

namespace phasetype::bayes {

Prior::Prior(const std::vector<double>& sizes, std::vector<double> concentrations, double alpha,
             double beta, double theta)
    : concentrations_(std::move(concentrations)),
      alpha_(alpha),
      beta_(beta),
      log_theta_(std::log(theta)),
      shape_rate_(theta < 1 ? -std::log1p(-theta) : 1e200),
      log_mean_constant_(alpha * std::log(beta) - std::lgamma(alpha)),
      exchangeable_(std::ranges::adjacent_find(concentrations_, std::not_equal_to{}) ==
                    concentrations_.end()) {
  if (sizes.empty() || !(sizes.back() > 0) || sizes.size() != concentrations_.size()) {
    refuse("the prior needs a concentration for each component, up to its largest size.");
  }
  if (std::ssize(sizes) > kMaxBranches)
    refuse<LimitError>("a mixture has at most ", kMaxBranches, " components.");
  double total = 0, log_gammas = 0, log_orders = 0;
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    total += concentrations_[i];
    log_gammas += std::lgamma(concentrations_[i]);
    log_orders += std::log(i + 1.0);
    log_constants_.push_back(std::log(sizes[i]) + log_orders + std::lgamma(total) - log_gammas);
  }
  while (!(sizes[fewest_ - 1] > 0)) ++fewest_;
}

double Prior::log_uneven_weights(const Mixture& mixture) const {
  double sum = 0;
  for (int i = 0; i < size_of(mixture); ++i) {
    sum += (concentrations_[i] - 1) * std::log(mixture[i].weight);
  }
  return sum;
}

double Prior::log_components(const Mixture& mixture) const {
  double log_means = 0, rates = 0, shapes = 0;
  for (const Component& component : mixture) {
    log_means += component.log_mean, rates += 1 / component.mean, shapes += component.shape;
  }
  const double size = size_of(mixture);
  return size * (log_mean_constant_ + log_theta_) - (alpha_ + 1) * log_means - beta_ * rates -
         (shapes - size) * shape_rate_;
}

double Prior::draw_mean(Stream& stream) const { return beta_ / draw_gamma(alpha_, stream); }

}  // namespace phasetype::bayes
