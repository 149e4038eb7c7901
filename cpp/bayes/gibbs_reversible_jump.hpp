#pragma once

#include <array>
#include <cstdint>
#include <memory>

#include "bayes/birth_death.hpp"
#include "bayes/leap_proposal.hpp"
#include "bayes/likelihood_and_allocation.hpp"

namespace phasetype::bayes {

struct Moves {
  /// Ausín, Wiper and Lillo's proposals, in place of ours.
  bool paper = false;
  bool splits = true, births = true, leaps = false;
};

enum Move {
  kShape,
  kSplit,
  kCombine,
  kBirth,
  kDeath,
  kEmptyBirth,
  kEmptyDeath,
  kLeap,
  kCensored,
  kMoveCount
};

struct AcceptanceCount {
  std::uint64_t proposed = 0, accepted = 0;
};
using AcceptanceCounts = std::array<AcceptanceCount, kMoveCount>;

/// One reversible-jump chain over Erlang mixtures (docs/sampler.md).
class ReversibleJumpChain {
 public:
  /// It starts from a random size, with means at random values. `prior` must outlive it.
  ReversibleJumpChain(const Prior& prior, std::shared_ptr<const ServiceData> values, Moves moves,
                      Stream stream);

  /// Goes on from its present state with other values.
  void observe(std::shared_ptr<const ServiceData> values);
  void restart(ErlangMixture mixture);
  void sweep();
  /// Proposes an independent draw from `proposal`, which must have a mode.
  void leap(const LeapProposal& proposal);

  const ErlangMixture& mixture() const { return mixture_; }
  const ServiceData& values() const { return likelihood_.values(); }
  double loglik() const { return likelihood_.log(); }
  /// The mixture's expected mean, given the last sweep's allocations and shapes.
  double expected_mean() const { return expected_mean_; }
  AcceptanceCounts& tallies() { return tallies_; }
  Stream& stream() { return stream_; }

 private:
  /// The probability of proposing one component more, and not one fewer.
  double growth(int size) const {
    return size == prior_.most() ? 0 : size == prior_.fewest() ? 1 : 0.5;
  }
  bool grows() { return stream_.uniform() < growth(size_of(mixture_)); }
  int below(int count) { return static_cast<int>(stream_.uniform() * count); }
  bool tallied(Move move, bool accepted);
  bool accepts(Move move, double log_ratio);
  /// The prior of the size and the weights, and the choice of direction, for the jump to `trial_`.
  double log_jump_ratio(bool has_direction = true) const;
  double censored_count(int place) const { return censored_.empty() ? 0 : censored_[place].count; }

  void jump_empty();
  void draw_weights();
  void draw_means_and_shapes();
  double next_shape(const Component& component, const Members& members);
  void redraw_kind(Component& component, const Members& members, bool& in_tail);
  void split_or_combine();
  void birth_or_death();
  /// Accepts or rejects `trial_`, by the likelihood with the allocations summed out.
  void consider(Move move, double log_proposal_ratio);

  const Prior& prior_;
  Moves moves_;
  Stream stream_;
  BirthDeath birth_death_;
  MixtureLikelihood likelihood_;
  ErlangMixture mixture_, trial_;
  std::vector<Members> members_;
  /// Empty if no value is censored.
  std::vector<CensoredMembers> censored_;
  /// Whether each component is one of the prior's tail, drawn anew in each sweep.
  std::array<bool, kMaxBranches> in_tail_{};
  double expected_mean_ = 0;
  AcceptanceCounts tallies_;
};

}  // namespace phasetype::bayes
