#pragma once

#include <algorithm>
#include <vector>

#include "bayes/erlang_mixture.hpp"
#include "sampling/random_variates.hpp"

namespace phasetype::bayes {

/// A gamma variate of any positive shape. It is raised to 1e-50, so that no weight is zero.
inline double draw_gamma(double shape, Stream& stream) {
  if (shape >= 1) return stream.gamma(shape);
  const double larger = stream.gamma(shape + 1);
  return std::max(larger * std::exp(-stream.exponential() / shape), 1e-50);
}

/// A share of the components is exponential, and their means have another scale than beta.
struct TailPrior {
  double share = 0, scale = 1;
};

/// The prior of Ausín, Wiper and Lillo: Dirichlet weights, inverted gamma means in ascending
/// order, and geometric shapes. Those are its body, beside which it may have a tail.
class Prior {
 public:
  /// `sizes[k - 1]` is proportional to P(k), and positive on one run of sizes. `concentrations`
  /// is as long, and belongs to the components in order.
  Prior(const std::vector<double>& sizes, std::vector<double> concentrations, double alpha,
        double beta, double theta, TailPrior tail = {});

  int fewest() const { return fewest_; }
  int most() const { return static_cast<int>(log_constants_.size()); }
  double concentration(int place) const { return concentrations_[place]; }
  /// Whether the order of the components leaves the weights' density alone.
  bool exchangeable() const { return exchangeable_; }
  double alpha() const { return alpha_; }
  double beta() const { return beta_; }
  double tail_share() const { return tail_.share; }
  /// That of the means, in the tail or in the body.
  double scale(bool in_tail) const { return in_tail ? tail_.scale : beta_; }
  /// -log(1 - theta), but finite.
  double shape_rate() const { return shape_rate_; }

  /// The log-density is the sum of these three.
  double log_size(int size) const { return log_constants_[size - 1]; }
  double log_weights(const ErlangMixture& mixture) const {
    return exchangeable_ && concentrations_[0] == 1 ? 0 : log_uneven_weights(mixture);
  }
  double log_components(const ErlangMixture& mixture) const;

  /// The density of one mean and shape, and its two terms. The first takes real shapes too.
  double log_component(const Component& component) const;
  double log_body(const Component& component) const {
    return log_body_share_ + log_mean(component) + log_shape(component.shape);
  }
  double log_tail(const Component& component) const;
  /// That the component is one of the tail's.
  double tail_probability(const Component& component) const {
    return may_be_tail(component) ? 1 / (1 + std::exp(log_body(component) - log_tail(component)))
                                  : 0;
  }

  /// These two, and their draws, are the body's.
  double log_mean(const Component& component) const {
    return log_mean_constant_ - (alpha_ + 1) * component.log_mean - beta_ / component.mean;
  }
  double log_shape(double shape) const { return log_theta_ - (shape - 1) * shape_rate_; }

  bool draw_in_tail(Stream& stream) const {
    return tail_.share > 0 && stream.uniform() < tail_.share;
  }
  Component draw_component(double weight, Stream& stream) const;
  Component draw_tail(double weight, Stream& stream) const;
  double draw_mean(Stream& stream) const;
  double draw_shape(Stream& stream) const {
    return 1 + std::floor(stream.exponential() / shape_rate_);
  }

 private:
  bool may_be_tail(const Component& component) const {
    return tail_.share > 0 && component.shape == 1;
  }
  double log_uneven_weights(const ErlangMixture& mixture) const;

  std::vector<double> concentrations_, log_constants_;
  double alpha_, beta_, log_theta_, shape_rate_, log_mean_constant_;
  TailPrior tail_;
  double log_body_share_, log_tail_constant_;
  int fewest_ = 1;
  bool exchangeable_;
};

}  // namespace phasetype::bayes
