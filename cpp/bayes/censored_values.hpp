#pragma once

// Values that are known only to lie in an interval (docs/sampler.md). Their times are summed out.

#include <span>

#include "bayes/prior.hpp"
#include "bayes/service_data.hpp"
#include "simd/arguments/for_bayes.hpp"

namespace phasetype::bayes {

/// The probability of an interval under a gamma distribution. It is zero below about 1e-300.
double probability_of(const CensoredGroup& interval, const Component& component, double log_peak);
/// Its logarithm under an Erlang distribution, however small it is.
double log_probability_of(const CensoredGroup& interval, const Component& component);

/// The censored values that were allocated to one component.
struct CensoredMembers {
  struct Copies {
    const CensoredGroup* interval;
    double count;
  };
  std::vector<Copies> copies;
  /// The number of all, and of those whose interval has an upper end.
  double count = 0, bounded = 0;
  /// Under the component as it was when they were allocated.
  double loglik = 0;
};

/// A mixture with the probability of each interval under each component.
struct IntervalTable {
  std::span<const CensoredGroup> intervals;
  const ErlangMixture& mixture;
  /// The probabilities under component i start at rows[i] + offset.
  double* const* rows;
  std::size_t offset;

  double loglik() const;
  void allocate(Stream& stream, std::vector<CensoredMembers>& members) const;
};

/// One Metropolis step on the mean or the shape of a component that holds censored values.
/// Returns whether it moved.
bool step_censored(Component& component, const BranchSums& exact, const CensoredMembers& censored,
                   const Prior& prior, Stream& stream);

}  // namespace phasetype::bayes
