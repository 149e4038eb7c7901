#pragma once

// The log-posterior as a smooth function, for the search of its modes (docs/sampler.md). Shapes may
// be real, and the weights need not sum to one. It only guides proposals, so an error in it slows
// the chain and cannot change the distribution that it samples.

#include "bayes/prior.hpp"
#include "bayes/service_data.hpp"

namespace phasetype::bayes {

/// A component. Its coordinates are the logarithms of its weight, its mean and its shape.
struct RelaxedComponent {
  double log_weight, log_mean, shape;
  /// A pinned shape is whole, and is no coordinate.
  bool pinned;
};
using RelaxedMixture = std::vector<RelaxedComponent>;

/// Coordinate c of part i has the index 3 i + c.
struct PosteriorDerivatives {
  double value;
  std::vector<double> gradient;
  /// The lower triangle of minus the Hessian, by rows.
  std::vector<double> information;
  /// Its diagonal if the allocations were known.
  std::vector<double> complete;
  /// log(t f(t)) at each of the groups of values.
  AlignedVector<double> log_densities;
};

/// The weights' sum T gets the gamma density with this shape and the mean 1, which makes the
/// likelihood that of a Poisson process, in which far components are independent.
double shape_of_total(const Prior& prior, double count, int size);

class LogPosterior {
 public:
  /// `prior` must outlive it.
  LogPosterior(const Prior& prior, ServiceData values);

  const Prior& prior() const { return prior_; }
  const ServiceData& values() const { return values_; }
  void evaluate(const RelaxedMixture& parts, PosteriorDerivatives& slope);
  /// What all evaluations, and a factorisation for each, have cost, in nominal nanoseconds.
  double work() const { return work_; }

 private:
  GammaBranch branch_of(const RelaxedComponent& part, double log_peak, double peak_slope) const;
  void add_intervals(const RelaxedMixture& parts, PosteriorDerivatives& slope) const;
  void add_prior(const RelaxedMixture& parts, PosteriorDerivatives& slope) const;

  const Prior& prior_;
  ServiceData values_;
  AlignedVector<double> times_, log_times_, roots_, rows_;
  double work_ = 0;
};

}  // namespace phasetype::bayes
