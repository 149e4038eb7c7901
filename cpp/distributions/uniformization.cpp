// The matrix exponential exp(T x), by uniformization (Jensen 1953) and squaring. Let q be the
// fastest rate, and h the power of two with 1/2 <= q h < 1. Then A = (T + q I) h has no negative
// entry, and
//
//   exp(T h) = exp(-q h) sum_k A^k / k!,   exp(T h 2^(j+1)) = exp(T h 2^j)^2.
//
// These matrices form the ladder, and level j is exp(T h 2^j). A time x = (n + r) h lies in cell n
// at the position r in [0, 1). The row v = alpha exp(T h n) is alpha times one level for each
// binary digit of n, and within the cell
//
//   f(x) = exp(-q h r) sum_k r^k v A^k t / k!,
//
// where t holds the exit rates. The survival function has a column of ones in the place of t. Each
// level carries the mass that is absorbed from each phase, so a small cdf is never found as 1 - sf.
//
// Shapes: a level is a p x p matrix and a vector of p absorbed masses. An expansion is (p + 21) x
// p. Cost: at most p + 20 products with A for level 0, and O(p^3) for each of the log2(q x) others.

#include "distributions/uniformization.hpp"

#include <cmath>
#include <type_traits>
#include <utility>

#include "runtime/interrupt.hpp"

namespace phasetype {
namespace {

/// A route between two phases is a direct path of fewer than p jumps, plus loops. With q h < 1, the
/// routes with 20 jumps in loops weigh under 1/20! of the rest. So p + 20 terms give every entry,
/// however small, to full relative precision.
constexpr int kSpareTerms = 20;

template <class Real>
Real edge_of_range() {
  if constexpr (std::is_same_v<Real, Wide>) {
    return Wide::exp(-0x1p58);
  } else {
    return 1e-305;
  }
}

Band band_of_product(Band a, Band b, int p) {
  return {std::min(p, a.below + b.below), std::min(p, a.above + b.above)};
}

}  // namespace

int step_exponent(double fastest_rate) { return -std::ilogb(fastest_rate) - 1; }

Cell locate(double time, int step_exponent) {
  const auto inverse_step = __builtin_bit_cast(double, std::uint64_t(1023 - step_exponent) << 52);
  if (const double steps = time * inverse_step; steps < 0x1p53) {
    const auto whole = static_cast<std::int64_t>(steps);
    return {static_cast<std::uint64_t>(whole), 0, steps - static_cast<double>(whole)};
  }
  const int lowest_bit = std::ilogb(time) - 52;
  return {static_cast<std::uint64_t>(std::ldexp(time, -lowest_bit)), lowest_bit - step_exponent, 0};
}

template <class Real>
SquaringLadder<Real>::SquaringLadder(const Model& model)
    : initial_(model.alpha.begin(), model.alpha.end()) {
  const int p = model.phases();
  const double fastest = model.fastest_rate();
  exponent_ = step_exponent(fastest);
  step_ = std::ldexp(1.0, exponent_);
  intensity_ = fastest * step_;
  uniformized_ = Matrix<Real>(p, p, model.band());
  for (int i = 0; i < p; ++i) {
    for (int j = 0; j < p; ++j) uniformized_[i][j] = Real(model.jumps[i][j]) * step_;
    uniformized_[i][i] = Real(fastest - model.rate(i)) * step_;
    exits_.push_back(Real(model.exits[i]) * step_);
  }

  Matrix<Real> term(p, p, {0, 0}), next(p, p);
  for (int i = 0; i < p; ++i) term[i][i] = 1;
  Level first{term, std::vector<Real>(p)};
  for (bool changing = true; changing && series_terms_ < p + kSpareTerms;) {
    next.clear();
    next.set_band(band_of_product(uniformized_.band(), term.band(), p));
    add_product(next.out(), uniformized_.view(), term.view(), 1.0 / ++series_terms_);
    std::swap(term, next);
    first.transition += term;
    changing = false;
    for (int i = 0; i < p && !changing; ++i) {
      for (int j = 0; j < p; ++j) changing |= first.transition[i][j] * 1e-17 < term[i][j];
    }
  }
  first.transition.set_band(term.band());
  const Matrix<Real> absorbed = expansion(Quantity::absorbed);
  const double no_jump = std::exp(-intensity_);
  for (int i = 0; i < p; ++i) {
    for (int j = 0; j < p; ++j) first.transition[i][j] *= no_jump;
    for (int k = absorbed.rows() - 1; k > 0; --k) first.absorbed[i] += absorbed[k][i];
    first.absorbed[i] *= no_jump;
  }
  restore_row_sums(first);
  levels_.push_back(std::move(first));
}

template <class Real>
SquaringLadder<Real> SquaringLadder<Real>::of_powers(const Model& model) {
  const int p = model.phases();
  SquaringLadder ladder;
  ladder.initial_.assign(model.alpha.begin(), model.alpha.end());
  Level first{Matrix<Real>(p, p, model.band()), {model.exits.begin(), model.exits.end()}};
  for (int i = 0; i < p; ++i) std::copy_n(model.jumps[i], p, first.transition[i]);
  ladder.restore_row_sums(first);
  ladder.levels_.push_back(std::move(first));
  return ladder;
}

template <class Real>
Matrix<Real> SquaringLadder<Real>::expansion(Quantity quantity) const {
  const int p = phases();
  const Matrix<Real> backwards = uniformized_.transposed();
  Matrix<Real> terms(p + kSpareTerms + 1, p);
  if (quantity == Quantity::density) std::copy(exits_.begin(), exits_.end(), terms[0]);
  if (quantity == Quantity::survival) std::fill_n(terms[0], p, Real(1));
  Real waiting = 1;  // (q h)^(k - 1) / (k - 1)!: the absorbing state's own term
  for (int k = 1; k < terms.rows(); ++k) {
    if (k % 64 == 0) checkpoint();
    add_product(terms.out(k), terms.view(k - 1), backwards.view(), 1.0 / k);
    if (quantity != Quantity::absorbed) continue;
    waiting *= 1.0 / k;
    for (int i = 0; i < p; ++i) terms[k][i] += exits_[i] * waiting;
    waiting *= intensity_;
  }
  return terms;
}

/// Each squaring doubles the error in a row's sum, which acts as a false exit rate. While most of a
/// row's mass is left, 1 minus its absorbed mass is the more accurate sum, so the row is rescaled
/// to that.
template <class Real>
void SquaringLadder<Real>::restore_row_sums(Level& level) const {
  const int p = phases();
  for (int i = 0; i < p; ++i) {
    const auto absorbed = static_cast<double>(level.absorbed[i]);
    if (absorbed > 0.5) continue;
    Real* row = level.transition[i];
    Real sum{};
    for (int j = 0; j < p; ++j) sum += row[j];
    const Real correction = Real(1 - absorbed) / sum;
    for (int j = 0; j < p; ++j) row[j] *= correction;
  }
}

template <class Real>
int SquaringLadder<Real>::extend(int levels) {
  const int p = phases();
  while (static_cast<int>(levels_.size()) < levels && !ended_) {
    if (p > 16) checkpoint();
    const Level& last = levels_.back();
    const Band band = band_of_product(last.transition.band(), last.transition.band(), p);
    Level next{Matrix<Real>(p, p, band), last.absorbed};
    add_product(next.transition.out(), last.transition.view(), last.transition.view());
    for (int i = 0; i < p; ++i) {
      Real later{};
      for (int j = 0; j < p; ++j) later += last.transition[i][j] * last.absorbed[j];
      next.absorbed[i] += later;
    }
    restore_row_sums(next);
    const Real edge = edge_of_range<Real>();
    ended_ = true;
    for (int i = 0; i < p && ended_; ++i) {
      for (int j = 0; j < p; ++j) ended_ &= next.transition[i][j] < edge;
    }
    levels_.push_back(std::move(next));
  }
  return std::min(levels, static_cast<int>(levels_.size()));
}

template class SquaringLadder<double>;
template class SquaringLadder<Wide>;

}  // namespace phasetype
