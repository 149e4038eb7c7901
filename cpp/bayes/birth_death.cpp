// The reversible jumps that add or remove a component that may hold values. The birth and death of
// an empty component, which are the moves of Ausín, Wiper and Lillo (2001), are in
// bayes/gibbs_reversible_jump.cpp.
//
// A newborn (w, mu, nu) scales the weights of the k others by 1 - w. With n values and e = 1 / (n +
// 1), w has the density 1 / ((w + e) log(1 + 1 / e)). The shape has the prior's probability g(nu),
// and the mean has a density r(mu) that mixes the prior's with one around the data. A death picks
// component i with odds 1 / (w_i + e). So the Jacobian times the ratio of the proposals is
//
//   R = (1 - w)^(k - 1) log(1 + 1 / e) / (r(mu) g(nu) sum_i 1 / (w_i + e)),
//
// where the sum is over the k + 1 new weights. A birth returns log R, and a death -log R.

#include "bayes/birth_death.hpp"

#include <algorithm>

namespace phasetype::bayes {
namespace {

/// The share of newborns whose mean comes from the prior.
constexpr double kFromPrior = 0.3;

}  // namespace

BirthDeath::BirthDeath(const Prior& prior, const ServiceData& values)
    : prior_(&prior),
      light_(1 / (values.total() + 1)),
      span_(std::log1p(1 / light_)),
      centre_(values.total() > 0 ? values.log_centre : std::log(prior.beta())),
      width_(std::max(values.log_spread, 0.1)) {}

double BirthDeath::total_frailty(const ErlangMixture& mixture) const {
  double total = 0;
  for (const Component& component : mixture) total += frailty(component);
  return total;
}

/// The odds of picking the newborn for a death cancel against the density of its weight.
double BirthDeath::log_ratio(const Component& born, int others, double rest,
                             double frailties) const {
  const double near_data =
      std::exp(-std::abs(born.log_mean - centre_) / width_) / (2 * width_ * born.mean);
  const double of_mean =
      kFromPrior * std::exp(prior_->log_mean(born)) + (1 - kFromPrior) * near_data;
  // The tail's density is taken relative to the body's of the shape, which may underflow.
  const double log_shape = prior_->log_shape(born.shape);
  const double of_tail = born.shape == 1 ? std::exp(prior_->log_tail(born) - log_shape) : 0;
  return (others - 1) * std::log(rest) - log_shape +
         std::log(span_ / (frailties * ((1 - prior_->tail_share()) * of_mean + of_tail)));
}

double BirthDeath::birth(ErlangMixture& mixture, Stream& stream) const {
  const double weight = light_ * (std::exp(span_ * stream.uniform()) - 1);
  const double pick = stream.uniform(), side = pick < (1 + kFromPrior) / 2 ? -width_ : width_;
  const double mean = pick < kFromPrior ? prior_->draw_mean(stream)
                                        : std::exp(centre_ + side * stream.exponential());
  const Component born = prior_->draw_in_tail(stream)
                             ? prior_->draw_tail(weight, stream)
                             : Component::of(weight, mean, prior_->draw_shape(stream));
  add_component(mixture, born, 1 - weight);
  return log_ratio(born, size_of(mixture) - 1, 1 - weight, total_frailty(mixture));
}

double BirthDeath::death(ErlangMixture& mixture, Stream& stream) const {
  const double frailties = total_frailty(mixture);
  int place = 0;
  double left = stream.uniform() * frailties;
  while (place + 1 < size_of(mixture) && (left -= frailty(mixture[place])) > 0) ++place;
  const Component dead = mixture[place];
  const double rest = remove_component(mixture, place);
  return -log_ratio(dead, size_of(mixture), rest, frailties);
}

}  // namespace phasetype::bayes
