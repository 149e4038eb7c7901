// The prior of Ausín, Wiper and Lillo (2001) on a mixture of k Erlang distributions, with the
// weights w_i, the ascending means mu_i and the shapes nu_i:
//
//   P(k) Dirichlet(w; phi_1, ..., phi_k) k! prod_i h(mu_i) g(nu_i),
//   h(mu) = beta^alpha mu^-(alpha + 1) exp(-beta / mu) / Gamma(alpha),
//   g(nu) = theta (1 - theta)^(nu - 1).
//
// With a tail of the share t, (1 - t) h(mu) g(nu) + t h'(mu) [nu = 1] takes the place of h(mu)
// g(nu), where h' has the tail's scale in the place of beta.

#include "bayes/prior.hpp"

#include <algorithm>

#include "runtime/refuse.hpp"
#include "simd/arguments/for_bayes.hpp"

namespace phasetype::bayes {

Prior::Prior(const std::vector<double>& sizes, std::vector<double> concentrations, double alpha,
             double beta, double theta, TailPrior tail)
    : concentrations_(std::move(concentrations)),
      alpha_(alpha),
      beta_(beta),
      log_theta_(std::log(theta)),
      shape_rate_(theta < 1 ? -std::log1p(-theta) : 1e200),
      log_mean_constant_(alpha * std::log(beta) - std::lgamma(alpha)),
      tail_(tail),
      log_body_share_(std::log1p(-tail.share)),
      log_tail_constant_(std::log(tail.share) + log_mean_constant_ +
                         alpha * std::log(tail.scale / beta)),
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

double Prior::log_uneven_weights(const ErlangMixture& mixture) const {
  double sum = 0;
  for (int i = 0; i < size_of(mixture); ++i) {
    sum += (concentrations_[i] - 1) * std::log(mixture[i].weight);
  }
  return sum;
}

double Prior::log_components(const ErlangMixture& mixture) const {
  double sum = 0;
  for (const Component& component : mixture) sum += log_component(component);
  return sum;
}

double Prior::log_tail(const Component& component) const {
  if (!may_be_tail(component)) return -HUGE_VAL;
  return log_tail_constant_ - (alpha_ + 1) * component.log_mean - tail_.scale / component.mean;
}

double Prior::log_component(const Component& component) const {
  const double body = log_body(component);
  if (!may_be_tail(component)) return body;
  const double tail = log_tail(component);
  return std::max(body, tail) + std::log1p(std::exp(-std::abs(body - tail)));
}

Component Prior::draw_component(double weight, Stream& stream) const {
  if (draw_in_tail(stream)) return draw_tail(weight, stream);
  const double mean = draw_mean(stream);
  return Component::of(weight, mean, draw_shape(stream));
}

Component Prior::draw_tail(double weight, Stream& stream) const {
  return Component::of(weight, tail_.scale / draw_gamma(alpha_, stream), 1);
}

double Prior::draw_mean(Stream& stream) const { return beta_ / draw_gamma(alpha_, stream); }

}  // namespace phasetype::bayes
