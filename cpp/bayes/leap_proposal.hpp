#pragma once

// The modes that were found, and the leaps between them (docs/sampler.md).

#include "bayes/laplace_approximation.hpp"

namespace phasetype::bayes {

/// A distribution over mixtures that is close to the posterior around each of its modes.
class LeapProposal {
 public:
  /// `prior` must outlive it. `count` is the number of values.
  LeapProposal(const Prior& prior, double count) : prior_(&prior), count_(count) {}

  /// In descending order of mass.
  const std::vector<Mode>& modes() const { return modes_; }
  /// The log mass below which a mode is negligible, and that which it needs to be kept.
  double floor() const;
  double least() const;
  /// Returns false if the mode is known already, or too slight.
  bool add(const Mode& mode);
  /// Draws one of the modes. There must be one.
  const Mode& choose(Stream& stream) const;

  /// Replaces `mixture` by an independent draw. Returns the logarithm of the density of the old
  /// one over that of the new, or -infinity if it has nothing to propose.
  double leap(ErlangMixture& mixture, Stream& stream) const;

 private:
  /// The logarithm of q, up to a constant, at the mixture whose weights are those of `parts`
  /// divided by their sum T. It is the joint density of the mixture and T, divided by the gamma
  /// density of T.
  double log_density(const RelaxedMixture& parts) const;

  const Prior* prior_;
  double count_;
  std::vector<Mode> modes_;
  /// The odds with which each mode is drawn.
  std::vector<double> odds_;
  double total_odds_ = 0;
};

/// Whether two climbs ended at one place.
bool same_mode(const Mode& a, const Mode& b);
/// With pinned shapes, and weights that sum to `total`.
RelaxedMixture parts_of(const ErlangMixture& mixture, double total);
/// With rounded shapes, and weights that sum to 1.
ErlangMixture mixture_of(const RelaxedMixture& parts);

}  // namespace phasetype::bayes
