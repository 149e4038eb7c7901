#pragma once

// A random walk over the posterior's modes, which gives the leaps their proposal (docs/sampler.md).

#include <deque>

#include "bayes/leap_proposal.hpp"

namespace phasetype::bayes {

class ModeSearch {
 public:
  /// `prior` and `stream` must outlive it.
  ModeSearch(const Prior& prior, const ServiceData& values, Stream& stream);

  /// Walks from the mode nearest to `start`, for at most `work` nominal nanoseconds. A step that
  /// loses the log mass d is taken with the probability exp(-d / heat), and the heat falls to 1.
  void anneal(const ErlangMixture& start, double work, LeapProposal& proposal);
  /// Adds the modes nearest to the `visited` mixtures, and then the neighbours of the proposal's
  /// own. Returns false if they all lie near modes that are too slight for the proposal.
  bool widen(const std::vector<ErlangMixture>& visited, double work, LeapProposal& proposal);

 private:
  /// A run of neighbouring groups, as the component that fits it best.
  struct Window {
    std::size_t first, end;
    double count, log_mean, shape, loglik;
  };

  int below(std::size_t count) {
    return static_cast<int>(stream_.uniform() * static_cast<double>(count));
  }
  double spent() const { return coarse_.work() + fine_.work(); }
  /// The mode above `parts`, if its log mass passes `least`.
  std::optional<Mode> climb(const RelaxedMixture& parts, double least);
  std::optional<Mode> nearest(const ErlangMixture& mixture, double least);
  /// Frees the shapes, but for those of the prior's tail.
  void release(RelaxedMixture& parts) const;
  RelaxedMixture changed(RelaxedMixture parts, double of_shape);
  void change_shape(RelaxedMixture& parts);
  void remove_part(RelaxedMixture& parts);
  void add_part(RelaxedMixture& parts, const RelaxedMixture& whole);
  void split_part(RelaxedMixture& parts);
  RelaxedComponent part_at_excess(const RelaxedMixture& whole);

  const Prior& prior_;
  Stream& stream_;
  /// The posterior on coarse and on fine pools of the values. Modes are found on the first, and
  /// polished on the second.
  LogPosterior coarse_, fine_;
  /// The most log mass that a mode has lately gained on going from `coarse_` to `fine_`.
  double largest_loss_ = 0;
  /// The latest modes of `coarse_`, each with what it became on `fine_`.
  std::deque<std::pair<Mode, std::optional<Mode>>> polished_;
  std::vector<Window> windows_;
  PosteriorDerivatives slope_;
};

}  // namespace phasetype::bayes
