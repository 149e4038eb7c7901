#pragma once

// A random walk over the posterior's modes, which fills an atlas (docs/sampler.md).

#include <deque>

#include "bayes/leap_proposal.hpp"

namespace phasetype::bayes {

class Search {
 public:
  /// `prior` and `stream` must outlive it.
  Search(const Prior& prior, const Values& values, Stream& stream);

  /// Walks from the mode nearest to `start`, for at most `work` nominal nanoseconds. A step that
  /// loses the log mass d is taken with the probability exp(-d / heat), and the heat falls to 1.
  void anneal(const Mixture& start, double work, Atlas& atlas);
  /// Adds the modes nearest to the `visited` mixtures, and then the neighbours of the atlas's own.
  /// Returns false if they all lie near modes that are too slight for the atlas.
  bool widen(const std::vector<Mixture>& visited, double work, Atlas& atlas);

 private:
  /// A run of neighbouring groups, as the component that fits it best.
  struct Window {
    std::size_t first, end;
    double count, log_mean, shape, loglik;
  };

  int below(std::size_t count) {
    return static_cast<int>(stream_.uniform() * static_cast<double>(count));
  }
  double spent() const { return surface_.work() + fine_.work(); }
  /// The mode above `parts`, if its log mass passes `least`.
  std::optional<Mode> climb(const Parts& parts, double least);
  std::optional<Mode> nearest(const Mixture& mixture, double least);
  /// Frees the shapes, but for those of the prior's tail.
  void release(Parts& parts) const;
  Parts changed(Parts parts, double of_shape);
  void change_shape(Parts& parts);
  void remove_part(Parts& parts);
  void add_part(Parts& parts, const Parts& whole);
  void split_part(Parts& parts);
  Part part_at_excess(const Parts& whole);

  const Prior& prior_;
  Stream& stream_;
  /// Modes are found on the first, and polished on the second.
  Surface surface_, fine_;
  /// What the first's pooling has lately cost a mode, at most.
  double largest_loss_ = 0;
  /// The latest modes of the first, and what became of each on the second.
  std::deque<std::pair<Mode, std::optional<Mode>>> polished_;
  std::vector<Window> windows_;
  Slope slope_;
};

}  // namespace phasetype::bayes
