// The E-step of any phase-type model (fitting/estep.cpp), by uniformization and squaring. The
// statistics are derivatives of the log-likelihood. With the fastest rate q, the step h and
// A = (T + q I) h,
//
//   starts_i = alpha_i d/d alpha_i,   time_i = h d/d A_ii,
//   jumps_ij = A_ij d/d A_ij,         exits_i = t_i d/d t_i.
//
// The density is a product of the matrices of distributions/uniformization.cpp, and the derivatives
// come from running that product backwards, as in reverse-mode differentiation. If a level E has
// the square F, for instance, the derivative G by F adds G E' + E' G to the derivative by E.
//
// Shapes: each level and its derivative are p x p. The expansion within a cell, and its derivative,
// are (p + 21) x p.

#include <cmath>
#include <memory>
#include <type_traits>

#include "distributions/uniformization.hpp"
#include "fitting/estep.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/underflow.hpp"
#include "simd/dispatch.hpp"

namespace phasetype {
namespace {

/// What all points share.
template <class Real>
struct Forward {
  SquaringLadder<Real> ladder;
  int levels;
  Matrix<Real> expansion, expansion_by_phase;
  std::vector<Matrix<Real>> backwards;  // each level, transposed

  Forward(const Model& model, double last_time)
      : ladder(model),
        levels(ladder.extend(std::max(1, locate(last_time, ladder.exponent()).levels()))),
        expansion(ladder.expansion(Quantity::density)),
        expansion_by_phase(expansion.transposed()) {
    for (int j = 0; j < levels; ++j) backwards.push_back(ladder[j].transition.transposed());
  }
};

/// The log-likelihood of some points, and its derivatives by the shared parts.
template <class Real>
struct Adjoint {
  double loglik = 0;
  Matrix<Real> initial, expansion;
  std::vector<Matrix<Real>> levels;
  Sample out_of_range;

  explicit Adjoint(const Forward<Real>& forward)
      : initial(1, forward.ladder.phases()),
        expansion(forward.expansion.rows(), forward.ladder.phases()),
        levels(forward.levels, Matrix<Real>(forward.ladder.phases(), forward.ladder.phases())) {}

  void merge(const Adjoint& other) {
    loglik += other.loglik;
    initial += other.initial;
    expansion += other.expansion;
    for (std::size_t j = 0; j < levels.size(); ++j) levels[j] += other.levels[j];
    set_aside(other.out_of_range, 0, other.out_of_range.size());
  }

  void set_aside(const Sample& sample, std::size_t from, std::size_t to) {
    for (std::size_t i = from; i < to; ++i) {
      out_of_range.times.push_back(sample.times[i]);
      out_of_range.weights.push_back(sample.weights[i]);
    }
  }
};

/// Walks points cell by cell. Their cells ascend.
template <class Real>
class Sweep {
 public:
  Sweep(const Forward<Real>& forward, const Sample& sample, Adjoint<Real>& adjoint)
      : forward_(forward),
        ladder_(forward.ladder),
        sample_(sample),
        adjoint_(adjoint),
        products_(forward.ladder),
        by_vector_(PartialProducts<Real>::kDepth, ladder_.phases()),
        polynomial_(2, forward.expansion.rows()),
        work_(forward.expansion.rows() * kMaxLanes) {}

  void run(std::size_t from, std::size_t to) {
    Pacer pacer;
    while (from < to) {
      const Cell cell = locate(sample_.times[from], ladder_.exponent());
      const double next_cell =
          std::floor(sample_.times[from] / ladder_.step() + 1) * ladder_.step();
      std::size_t end = from + 1;
      while (end < to && cell.lowest == 0 && sample_.times[end] < next_cell) ++end;
      if (cell.levels() > forward_.levels || !add_cell(cell, from, end)) {
        adjoint_.set_aside(sample_, from, end);
      }
      pacer.advance(30.0 * ladder_.phases() * ladder_.phases());
      from = end;
    }
    move_to({0, 0, 0});
    for (int i = 0; i < ladder_.phases(); ++i) adjoint_.initial[0][i] += by_vector_[0][i];
  }

 private:
  void move_to(const Cell& cell) {
    products_.move_to(cell, [&](int depth, int level) {
      add_product(by_vector_.out(depth - 1), by_vector_.view(depth),
                  forward_.backwards[level].view());
      add_product(adjoint_.levels[level].out(), flipped(products_.vector(depth - 1)),
                  by_vector_.view(depth));
      by_vector_.clear(depth);
    });
  }

  /// False if the densities in this cell are too small for Real.
  bool add_cell(const Cell& cell, std::size_t from, std::size_t to) {
    move_to(cell);
    const View<const Real> vector = products_.vector(products_.depth());
    polynomial_.clear();
    add_product(polynomial_.out(0), vector, forward_.expansion_by_phase.view());
    // One term more than the density needs, since differentiating lowers a term's order.
    const int terms = std::min(polynomial_.columns(),
                               significant_terms(polynomial_[0], polynomial_.columns()) + 1);
    if (!add_points(cell, terms, from, to)) return false;
    View<const Real> moments = polynomial_.view(1), expansion = forward_.expansion.view();
    moments.columns = expansion.rows = terms;
    add_product(by_vector_.out(products_.depth()), moments, expansion);
    add_product(adjoint_.expansion.out(), flipped(moments), vector);
    return true;
  }

  Real density(const Real r, int terms) const {
    Real value{};
    for (int k = terms - 1; k >= 0; --k) value = value * r + polynomial_[0][k];
    return value;
  }

  /// Fills row 1 of polynomial_ with the sums of w r^k / density(r).
  bool add_points(const Cell& cell, int terms, std::size_t from, std::size_t to) {
    const double log_step = ladder_.exponent() * std::numbers::ln2;
    if constexpr (std::is_same_v<Real, Wide>) {
      for (std::size_t i = from; i < to; ++i) {
        const Wide r =
            position(ladder_, locate(sample_.times[i], ladder_.exponent()), sample_.times[i]);
        const Wide value = density(r, terms);
        if (is_zero(value)) return false;
        adjoint_.loglik += sample_.weights[i] *
                           (log(value) - ladder_.intensity() * static_cast<double>(r) - log_step);
        Wide moment = Wide(sample_.weights[i]) / value;
        for (int k = 0; k < terms; ++k, moment *= r) polynomial_[1][k] += moment;
        if (i % 1024 == 1023) checkpoint();
      }
    } else {
      if (!above_underflow(polynomial_[0][0], cell)) {
        // The polynomial rises with r, so the least point is the one at risk.
        const double least = *std::min_element(&sample_.times[from], sample_.times.data() + to);
        if (!above_underflow(density(locate(least, ladder_.exponent()).fraction, terms), cell))
          return false;
      }
      const double inverse_step = 1 / ladder_.step();
      CellPass pass{polynomial_[0],
                    terms,
                    &sample_.times[from],
                    &sample_.weights[from],
                    to - from,
                    inverse_step,
                    sample_.times[from] * inverse_step - cell.fraction,
                    work_.data(),
                    polynomial_[1],
                    0,
                    0,
                    0};
      kernels().cell(pass);
      adjoint_.loglik +=
          pass.log_sum - ladder_.intensity() * pass.position_sum - log_step * pass.weight_sum;
    }
    return true;
  }

  const Forward<Real>& forward_;
  const SquaringLadder<Real>& ladder_;
  const Sample& sample_;
  Adjoint<Real>& adjoint_;
  PartialProducts<Real> products_;
  Matrix<Real> by_vector_;   // the derivative by each of the partial products
  Matrix<Real> polynomial_;  // a cell's coefficients, and the derivatives by them
  AlignedVector<double> work_;
};

/// The derivative by A that comes through the levels.
template <class Real>
Matrix<Real> through_levels(const Forward<Real>& forward, Adjoint<Real>& adjoint) {
  const int p = forward.ladder.phases();
  for (int j = forward.levels - 1; j > 0; --j) {
    if (p > 16) checkpoint();
    const View<const Real> above = adjoint.levels[j].view(),
                           level = forward.backwards[j - 1].view();
    add_product(adjoint.levels[j - 1].out(), above, level);
    add_product(adjoint.levels[j - 1].out(), level, above);
  }
  // With B = A' and G the derivative by the first level, term k of the series contributes
  // D_k = (B D_{k-1} + G B^(k-1) / (k-1)!) / k.
  const Matrix<Real> backwards = forward.ladder.uniformized().transposed();
  Matrix<Real> sum(p, p), term(p, p), next(p, p), carried = adjoint.levels[0];
  for (int k = 1; k <= forward.ladder.series_terms() + 1; ++k) {
    if (p > 16) checkpoint();
    next = carried;  // `term` is k D_k, which saves a scaling
    add_product(next.out(), backwards.view(), term.view(), 1.0 / std::max(1, k - 1));
    std::swap(term, next);
    const double factor = std::exp(-forward.ladder.intensity()) / k;
    for (int i = 0; i < p; ++i) {
      for (int j = 0; j < p; ++j) sum[i][j] += term[i][j] * factor;
    }
    next.clear();
    add_product(next.out(), carried.view(), backwards.view(), 1.0 / k);
    std::swap(carried, next);
  }
  return sum;
}

/// Adds the statistics of the points whose densities Real can hold, and returns the others.
template <class Real>
Sample add_statistics(const Model& model, const Sample& sample, Team& team,
                      Statistics& statistics) {
  const int p = model.phases();
  const Forward<Real> forward(model, sample.times.back());
  Adjoint<Real> adjoint(forward);
  const std::size_t chunk =
      std::max({std::size_t{p <= 32 ? 2048u : 8192u},
                std::min<std::size_t>(sample.size() / 12, 16384), sample.size() / 64 + 1});
  if (sample.size() <= chunk) {
    Sweep(forward, sample, adjoint).run(0, sample.size());
  } else {
    std::vector<std::unique_ptr<Adjoint<Real>>> parts(team.size());
    team.run_ordered((sample.size() + chunk - 1) / chunk,
                     [&](std::size_t index, int member) {
                       const UnderflowMode mode(Underflow::to_zero);
                       parts[member] = std::make_unique<Adjoint<Real>>(forward);
                       Sweep(forward, sample, *parts[member])
                           .run(index * chunk, std::min(sample.size(), (index + 1) * chunk));
                     },
                     [&](std::size_t, int member) {
                       const UnderflowMode mode(Underflow::to_zero);
                       adjoint.merge(*parts[member]);
                     });
  }

  const Matrix<Real>& uniformized = forward.ladder.uniformized();
  Matrix<Real> by_entry = through_levels(forward, adjoint);
  for (int k = forward.expansion.rows() - 1; k > 0; --k) {  // u_k = A u_{k-1} / k
    add_product(by_entry.out(), flipped(adjoint.expansion.view(k)), forward.expansion.view(k - 1),
                1.0 / k);
    add_product(adjoint.expansion.out(k - 1), adjoint.expansion.view(k), uniformized.view(),
                1.0 / k);
  }
  statistics.loglik += adjoint.loglik;
  for (int i = 0; i < p; ++i) {
    statistics.starts[i] += static_cast<double>(adjoint.initial[0][i] * model.alpha[i]);
    statistics.time[i] += static_cast<double>(by_entry[i][i] * forward.ladder.step());
    statistics.exits[i] += static_cast<double>(adjoint.expansion[0][i] * forward.expansion[0][i]);
    for (int j = 0; j < p; ++j) {
      if (j != i && model.jumps[i][j] > 0) {
        statistics.jumps[i][j] += static_cast<double>(by_entry[i][j] * uniformized[i][j]);
      }
    }
  }
  return adjoint.out_of_range;
}

}  // namespace

Statistics uniformization_statistics(const Model& model, const Sample& sample, Team& team) {
  const UnderflowMode mode(Underflow::to_zero);
  Statistics statistics(model.phases());
  Sample rest = add_statistics<double>(model, sample, team, statistics);
  if (rest.size() > 0) rest = add_statistics<Wide>(model, rest, team, statistics);
  if (rest.size() > 0) statistics.loglik = -HUGE_VAL;
  return statistics;
}

}  // namespace phasetype
