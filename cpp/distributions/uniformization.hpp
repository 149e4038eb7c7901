#pragma once

#include <cstdint>
#include <deque>
#include <vector>

#include "distributions/dense_model.hpp"
#include "distributions/quantity.hpp"

namespace phasetype {

/// A time as (digits 2^lowest + fraction) steps.
struct Cell {
  std::uint64_t digits;
  int lowest;
  double fraction;

  /// How many levels of the ladder its digits reach.
  int levels() const { return digits == 0 ? 0 : lowest + 64 - __builtin_clzll(digits); }
  bool same_as(const Cell& other) const { return digits == other.digits && lowest == other.lowest; }
};

/// The step is the power of two h with 1/2 <= q h < 1, so that times split into cells exactly.
int step_exponent(double fastest_rate);
Cell locate(double time, int step_exponent);

/// exp(T h 2^j) for j = 0, 1, ..., by squaring a short uniformization series. Levels are built
/// on demand. Real is double or Wide; no term is negative.
template <class Real>
class SquaringLadder {
 public:
  struct Level {
    Matrix<Real> transition;
    std::vector<Real> absorbed;
  };

  explicit SquaringLadder(const Model& model);
  /// T^(2^j) of a discrete model. Its step is 1, and it has no expansion.
  static SquaringLadder of_powers(const Model& model);

  int phases() const { return static_cast<int>(initial_.size()); }
  int exponent() const { return exponent_; }
  double step() const { return step_; }
  /// q h: the mean number of uniformized jumps in a step.
  double intensity() const { return intensity_; }
  /// A = (T + q I) h.
  const Matrix<Real>& uniformized() const { return uniformized_; }
  const std::vector<Real>& initial() const { return initial_; }
  /// How many terms the first level's series took.
  int series_terms() const { return series_terms_; }

  /// Row k is the vector u_k with quantity(r h) = exp(-q h r) sum_k r^k v u_k, for a process that
  /// starts from v. Densities are per step. There are enough rows for the longest path.
  Matrix<Real> expansion(Quantity quantity) const;

  /// Builds up to `levels` levels, and returns how many of them there are. The ladder ends at a
  /// level that has decayed to the edge of Real's range.
  int extend(int levels);
  /// The cell of `time`, with its levels built. Past the ladder's end it is the cell of
  /// time / 2^halvings.
  Cell reach(double time, int& halvings) {
    const Cell cell = locate(time, exponent_);
    if (cell.levels() > built_) built_ = extend(cell.levels());
    halvings = std::max(0, cell.levels() - built_);
    return halvings == 0 ? cell : locate(std::ldexp(time, -halvings), exponent_);
  }
  const Level& operator[](int level) const { return levels_[level]; }

 private:
  SquaringLadder() = default;
  void restore_row_sums(Level& level) const;

  int exponent_ = 0, series_terms_ = 0, built_ = 1;
  double step_ = 1, intensity_ = 0;
  Matrix<Real> uniformized_;
  std::vector<Real> initial_, exits_;
  std::deque<Level> levels_;
  bool ended_ = false;
};

/// The phase vector at the start of a cell: alpha times one level per binary digit, highest
/// first. It keeps the partial products, which the next cell shares if its leading digits agree.
template <class Real>
class PartialProducts {
 public:
  explicit PartialProducts(const SquaringLadder<Real>& ladder)
      : ladder_(ladder), vectors_(kDepth, ladder.phases()) {
    std::copy(ladder.initial().begin(), ladder.initial().end(), vectors_[0]);
  }

  /// A cell has at most 53 digits.
  static constexpr int kDepth = 54;

  /// Calls leave(depth, level) before it drops the product at `depth`, deepest first.
  template <class Leave>
  void move_to(const Cell& cell, Leave leave) {
    std::uint64_t digits = cell.digits;
    const auto top_bit = [&] { return 63 - __builtin_clzll(digits); };
    int shared = 0;
    for (; shared < depth_ && digits != 0 && path_[shared] == cell.lowest + top_bit(); ++shared) {
      digits ^= std::uint64_t{1} << top_bit();
    }
    for (; depth_ > shared; --depth_) leave(depth_, path_[depth_ - 1]);
    for (; digits != 0; digits ^= std::uint64_t{1} << top_bit(), ++depth_) {
      path_[depth_] = cell.lowest + top_bit();
      vectors_.clear(depth_ + 1);
      add_product(vectors_.out(depth_ + 1), vectors_.view(depth_),
                  ladder_[path_[depth_]].transition.view());
    }
  }

  int depth() const { return depth_; }
  View<const Real> vector(int depth) const { return vectors_.view(depth); }

  /// The mass absorbed before the cell.
  Real absorbed() const {
    Real sum{};
    for (int d = 0; d < depth_; ++d) {
      const std::vector<Real>& by_phase = ladder_[path_[d]].absorbed;
      for (int i = 0; i < ladder_.phases(); ++i) sum += vectors_[d][i] * by_phase[i];
    }
    return sum;
  }

 private:
  const SquaringLadder<Real>& ladder_;
  Matrix<Real> vectors_;
  int path_[kDepth] = {}, depth_ = 0;
};

/// How many of a cell's polynomial coefficients count, at any position in [0, 1).
template <class Real>
int significant_terms(const Real* coefficients, int terms) {
  const Real negligible = coefficients[0] * 1e-18;
  while (terms > 1 && !(negligible < coefficients[terms - 1])) --terms;
  return terms;
}

/// The position of `time` in its cell. In the first cell it can be too small for a double.
template <class Real>
Real position(const SquaringLadder<Real>& ladder, const Cell& cell, double time) {
  return cell.digits == 0 ? Real(time) / Real(ladder.step()) : Real(cell.fraction);
}

/// Whether underflow in a ladder of doubles, once per step, cannot have touched `value`.
inline bool above_underflow(double value, const Cell& cell) {
  return value > 1e-100 ? cell.levels() < 490 : value > std::ldexp(1e-250, cell.levels());
}

extern template class SquaringLadder<double>;
extern template class SquaringLadder<Wide>;

}  // namespace phasetype
