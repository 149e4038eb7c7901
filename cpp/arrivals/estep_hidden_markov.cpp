// The likelihood of a sequence of gaps and its gradient, once the gaps are rounded to a grid with
// the nodes x_s = 2^((s + offset) / per_octave). With one matrix M_s for each node,
//
//   L = start M_s1 M_s2 ... M_sn 1.
//
// simd/forward_backward.hpp gives log L and its derivatives by each M_s. A long trace is cut into
// stretches for the threads. Each stretch finds its two end vectors from the gaps around it, and
// those are checked against the vectors that its neighbours arrive at.
//
// Shapes: the matrices and their gradients are (nodes states) x states. Cost: O(states^2) a gap.

#include "arrivals/estep_hidden_markov.hpp"

#include <bit>
#include <cmath>
#include <numeric>

#include "runtime/interrupt.hpp"
#include "runtime/underflow.hpp"
#include "simd/dispatch.hpp"

namespace phasetype {
namespace {

/// A gap below this share of the unit is rounded up to it.
constexpr double kShortestGap = 0x1p-48;

}  // namespace

RoundedGaps::RoundedGaps(std::span<const double> gaps, double unit, int nodes_per_octave)
    : per_octave(nodes_per_octave), symbols(gaps.size()) {
  const auto scaled = [unit](double gap) { return std::max(gap / unit, kShortestGap); };
  const auto [least, most] = std::ranges::minmax(gaps);
  const int octave = std::ilogb(scaled(least));
  offset = octave * per_octave;
  counts.resize((std::ilogb(scaled(most)) - octave + 1) * per_octave + 1);
  std::vector<double> times(counts.size()), carried(counts.size());
  for (int s = 0; s < nodes(); ++s) times[s] = node(s);
  // The first bits of a mantissa give the cell, or one shortly before it.
  constexpr int kBits = 8;
  int cells[1 << kBits];
  for (int k = 0; k < 1 << kBits; ++k)
    cells[k] = static_cast<int>(per_octave * std::log2(1 + std::ldexp(k, -kBits)));
  Pacer pacer;
  for (std::size_t i = 0; i < gaps.size(); ++i) {
    const double x = scaled(gaps[i]);
    const auto top = static_cast<int>(std::bit_cast<std::uint64_t>(x) >> (52 - kBits));
    int s = ((top >> kBits) - 1023 - octave) * per_octave + cells[top % (1 << kBits)];
    while (x > times[s + 1]) ++s;
    const double wanted = x + carried[s];
    const int chosen = s + (2 * wanted > times[s] + times[s + 1]);
    carried[s] = wanted - times[chosen];
    ++counts[symbols[i] = static_cast<std::uint16_t>(chosen)];
    pacer.advance(10);
  }
  while (counts.back() == 0) counts.pop_back();
}

double RoundedGaps::node(int s) const { return std::exp2(1.0 * (s + offset) / per_octave); }

HiddenMarkovEStep::HiddenMarkovEStep(const RoundedGaps& gaps, int states, Team& team)
    : gaps_(gaps),
      states_(states),
      team_(team),
      stretches_(gaps.symbols.size() <= kGapsPerStretch
                     ? 1
                     : (gaps.symbols.size() / kGapsPerStretch / 2 + 1) * 2),
      matrices_(gaps.nodes() * states, states),
      transposes_(matrices_),
      gradients_(matrices_),
      edges_(static_cast<int>(stretches_) * kEdges, states),
      scratch_(stretches_ == 1 ? 1 : team.size()) {}

std::size_t HiddenMarkovEStep::first_of(std::size_t stretch) const {
  return gaps_.symbols.size() * stretch / stretches_;
}

/// A chain forgets its past, so the `length` gaps on either side of a stretch are enough to give
/// its forward and backward vectors.
void HiddenMarkovEStep::lead_in(std::size_t stretch, std::size_t length,
                                const std::vector<double>& start) {
  const std::uint16_t* symbols = gaps_.symbols.data();
  const std::size_t first = first_of(stretch), end = first_of(stretch + 1),
                    before = std::min(length, first),
                    after = std::min(length, gaps_.symbols.size() - end);
  double *forward = edge(stretch, kForwardIn), *backward = edge(stretch, kBackwardIn);
  std::ranges::copy(start, forward);
  std::fill_n(backward, states_, 1.0);
  kernels().forward({matrices_[0], states_, symbols + first - before, before, 1, forward});
  kernels().forward({transposes_[0], states_, symbols + end + after - 1, after, -1, backward});
}

/// For a chain that forgets too slowly for lead_in(): both recursions run through the whole trace,
/// and hand each stretch its vectors.
void HiddenMarkovEStep::hand_on(const std::vector<double>& start) {
  std::ranges::copy(start, edge(0, kForwardIn));
  std::fill_n(edge(stretches_ - 1, kBackwardIn), states_, 1.0);
  team_.run(2, [&](std::size_t is_backward, int) {
    const UnderflowMode mode(Underflow::to_zero);
    const Edge which = is_backward ? kBackwardIn : kForwardIn;
    for (std::size_t k = 0; k + 1 < stretches_; ++k) {
      checkpoint();
      const std::size_t from = is_backward ? stretches_ - 1 - k : k, first = first_of(from),
                        count = first_of(from + 1) - first;
      double* const vector = edge(is_backward ? from - 1 : from + 1, which);
      std::copy_n(edge(from, which), states_, vector);
      kernels().forward({(is_backward ? transposes_ : matrices_)[0], states_,
                         &gaps_.symbols[is_backward ? first + count - 1 : first], count,
                         is_backward ? -1 : 1, vector});
    }
  });
}

double HiddenMarkovEStep::pass(std::size_t stretch, Scratch& scratch, Dense& gradients) {
  const std::size_t first = first_of(stretch), count = first_of(stretch + 1) - first;
  if (scratch.record.rows() == 0)
    scratch.record = Dense(static_cast<int>(first_of(1)) + 1, states_);
  double *forward = edge(stretch, kForwardOut), *backward = edge(stretch, kBackwardOut);
  std::copy_n(edge(stretch, kForwardIn), states_, forward);
  std::copy_n(edge(stretch, kBackwardIn), states_, backward);
  HiddenPass steps{matrices_[0], states_,          &gaps_.symbols[first], count, 1,
                   forward,      scratch.record[0]};
  const double value = kernels().forward(steps);
  steps.matrices = transposes_[0], steps.vector = backward;
  gradients.clear();
  return std::isfinite(value) && kernels().backward(steps, gradients[0]) ? value : -HUGE_VAL;
}

double HiddenMarkovEStep::passes(const std::vector<double>& start, bool with_lead_in) {
  std::vector<double> values(stretches_);
  gradients_.clear();
  team_.run_ordered(
      stretches_,
      [&](std::size_t stretch, int member) {
        checkpoint();
        const UnderflowMode mode(Underflow::to_zero);
        Scratch& own = scratch_[member];
        if (own.gradients.rows() == 0) own.gradients = Dense(gradients_.rows(), states_);
        if (with_lead_in) lead_in(stretch, lead_, start);
        values[stretch] = pass(stretch, own, own.gradients);
      },
      [&](std::size_t, int member) { gradients_ += scratch_[member].gradients; });
  return std::accumulate(values.begin(), values.end(), 0.0);
}

bool HiddenMarkovEStep::edges_agree() {
  const auto close = [](double a, double b) { return std::abs(a - b) <= 1e-6 * a + 1e-14; };
  const auto agree = [&](const double* a, const double* b) {
    return std::equal(a, a + states_, b, close);
  };
  for (std::size_t k = 0; k + 1 < stretches_; ++k) {
    if (!agree(edge(k, kForwardOut), edge(k + 1, kForwardIn)) ||
        !agree(edge(k + 1, kBackwardOut), edge(k, kBackwardIn)))
      return false;
  }
  return true;
}

double HiddenMarkovEStep::run(const std::vector<double>& start) {
  checkpoint();
  for (int s = 0; s < gaps_.nodes(); ++s) {
    for (int i = 0; i < states_ && gaps_.counts[s] > 0; ++i) {
      for (int j = 0; j < states_; ++j)
        transposes_[s * states_ + j][i] = matrices_[s * states_ + i][j];
    }
  }
  double value;
  if (stretches_ == 1) {
    lead_in(0, 0, start);
    value = pass(0, scratch_[0], gradients_);
  } else {
    for (;; lead_ *= 3) {
      const bool forgets = lead_ < kGapsPerStretch / 2;
      if (!forgets) hand_on(start);
      value = passes(start, forgets);
      if (!forgets || !std::isfinite(value) || edges_agree()) break;
    }
  }
  const double* const backward = edge(0, kBackwardOut);
  const double likelihood = std::inner_product(start.begin(), start.end(), backward, 0.0);
  start_gradient_.resize(states_);
  for (int i = 0; i < states_; ++i) start_gradient_[i] = backward[i] / likelihood;
  return value;
}

}  // namespace phasetype
