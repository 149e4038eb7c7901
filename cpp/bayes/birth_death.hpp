#pragma once

// Births and deaths of components that hold values (docs/sampler.md). They follow the convention
// of bayes/split_combine.hpp.

#include "bayes/prior.hpp"
#include "bayes/service_data.hpp"

namespace phasetype::bayes {

class BirthDeath {
 public:
  BirthDeath(const Prior& prior, const ServiceData& values);

  double birth(ErlangMixture& mixture, Stream& stream) const;
  double death(ErlangMixture& mixture, Stream& stream) const;

 private:
  /// The odds with which a death picks this component. Light ones are the likeliest to die.
  double frailty(const Component& component) const { return 1 / (component.weight + light_); }
  double total_frailty(const ErlangMixture& mixture) const;
  /// log R for a birth that leaves the `others` the weight `rest`. `frailties` is the sum of
  /// frailty() over all components after it.
  double log_ratio(const Component& born, int others, double rest, double frailties) const;

  const Prior* prior_;
  /// A newborn's weight w has the density 1 / ((w + light) span).
  double light_, span_;
  /// Its log mean has Laplace's distribution, or the prior's.
  double centre_, width_;
};

}  // namespace phasetype::bayes
