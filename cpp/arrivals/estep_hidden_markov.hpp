#pragma once

// The E-step of every family of arrival processes. Gaps are rounded to a geometric grid, so that a
// model is a hidden Markov chain with one matrix M_s for each node s, and its likelihood is
// start M_s1 ... M_sn 1. One forward and one backward pass give its derivative by each M_s.

#include <cstdint>
#include <span>

#include "linalg/matrix_algebra.hpp"

namespace phasetype {

/// Each gap goes to one of the two nodes around it, and its error is carried to the next gap
/// between them. So the gaps of a cell keep their sum, even if they are all equal.
struct RoundedGaps {
  /// `gaps` are positive. The nodes are in units of `unit`.
  RoundedGaps(std::span<const double> gaps, double unit, int per_octave);

  /// Node s, also for an s outside the grid.
  double node(int s) const;
  int nodes() const { return static_cast<int>(counts.size()); }

  int per_octave, offset = 0;
  std::vector<std::uint16_t> symbols;
  /// How many gaps each node has.
  std::vector<double> counts;
};

/// One serves one caller at a time.
class HiddenMarkovEStep {
 public:
  /// A trace of over so many gaps is cut into stretches, which a team shares out.
  static constexpr std::size_t kGapsPerStretch = 16384;

  HiddenMarkovEStep(const RoundedGaps& gaps, int states, Team& team);

  /// For the caller to fill where a node has gaps. No row may sum to more than 1.
  View<double> matrix(int node) { return block(matrices_, node); }
  /// The log-likelihood from this start, or -inf. It also sets the two results below.
  double run(const std::vector<double>& start);
  /// Of the log-likelihood, by the entries of a node's matrix, and by those of the start.
  View<double> gradient(int node) { return block(gradients_, node); }
  const std::vector<double>& start_gradient() const { return start_gradient_; }

 private:
  /// Rows of a stretch's vectors: those that it starts from, and those that it arrives at.
  enum Edge { kForwardIn, kBackwardIn, kForwardOut, kBackwardOut, kEdges };
  struct Scratch {
    Dense record, gradients;
  };

  View<double> block(Dense& table, int node) const {
    return {table[node * states_], states_, states_, table.stride(), 1, states_, states_};
  }
  std::size_t first_of(std::size_t stretch) const;
  double* edge(std::size_t stretch, Edge which) {
    return edges_[static_cast<int>(stretch) * kEdges + which];
  }
  void lead_in(std::size_t stretch, std::size_t length, const std::vector<double>& start);
  void hand_on(const std::vector<double>& start);
  double pass(std::size_t stretch, Scratch& scratch, Dense& gradients);
  double passes(const std::vector<double>& start, bool with_lead_in);
  bool edges_agree();

  const RoundedGaps& gaps_;
  int states_;
  Team& team_;
  std::size_t stretches_, lead_ = 256;
  Dense matrices_, transposes_, gradients_, edges_;
  std::vector<Scratch> scratch_;
  std::vector<double> start_gradient_;
};

}  // namespace phasetype
