// The E-step of a discrete phase-type distribution with the matrix A, for which
//
//   P(X = n) = alpha A^(n - 1) exits.
//
// The expected statistics are derivatives of the log-likelihood l:
//
//   starts_i = alpha_i dl/d alpha_i,   jumps_ij = A_ij dl/d A_ij,   exits_i dl/d exits_i.
//
// A row vector moves from each distinct count to the next by the squares A^(2^j), and the
// derivatives come from running those products backwards. Vectors and squares are rescaled as they
// go, so that nothing underflows.
//
// Shapes: each square and its derivative are p x p, and one vector of p entries is kept for each
// product.

#include <cmath>
#include <numeric>

#include "fitting/estep.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/underflow.hpp"

namespace phasetype {
namespace {

struct MatrixSquare {
  Matrix<double> matrix, backwards, adjoint;
  double divisor, log_scale;  // the square of the one before was divided by `divisor`
};

std::vector<MatrixSquare> squares_of(const Model& model, std::uint64_t longest_gap) {
  const int p = model.phases();
  Matrix<double> step = model.jumps;
  for (int i = 0; i < p; ++i) step[i][i] = std::max(0.0, 1 - model.rate(i));
  std::vector<MatrixSquare> squares{{step, step.transposed(), Matrix<double>(p, p), 1, 0}};
  for (; longest_gap > 1; longest_gap /= 2) {
    Matrix<double> next(p, p);
    add_product(next.out(), squares.back().matrix.view(), squares.back().matrix.view());
    const double largest = std::max(1e-300, *std::max_element(next[0], next[p - 1] + p));
    for (double* entry = next[0]; entry < next[p - 1] + p; ++entry) *entry /= largest;
    squares.push_back({next, next.transposed(), Matrix<double>(p, p), largest,
                       2 * squares.back().log_scale + std::log(largest)});
  }
  return squares;
}

}  // namespace

Statistics discrete_statistics(const Model& model, const Sample& counts) {
  const UnderflowMode mode(Underflow::to_zero);
  const int p = model.phases();
  std::vector<std::uint64_t> gaps;
  int products = 0;
  for (std::size_t n = 0; n < counts.size(); ++n) {
    gaps.push_back(static_cast<std::uint64_t>(counts.times[n] - (n > 0 ? counts.times[n - 1] : 1)));
    products += __builtin_popcountll(gaps.back());
  }
  std::vector<MatrixSquare> squares = squares_of(model, std::ranges::max(gaps));

  Statistics statistics(p);
  Matrix<double> vectors(products + 1, p);
  std::vector<double> divisors(products + 1), shares;
  std::ranges::copy(model.alpha, vectors[0]);
  Pacer pacer;
  double log_scale = 0;
  int at = 0;
  for (std::size_t n = 0; n < counts.size(); ++n) {
    for (std::uint64_t digits = gaps[n]; digits != 0; digits &= digits - 1, ++at) {
      const MatrixSquare& square = squares[__builtin_ctzll(digits)];
      add_product(vectors.out(at + 1), vectors.view(at), square.matrix.view());
      double* next = vectors[at + 1];
      const double sum = std::accumulate(next, next + p, 0.0);
      divisors[at] = sum > 1e-30 && sum < 1e30 ? 1 : sum;
      log_scale += square.log_scale;
      if (divisors[at] == 1) continue;
      for (int i = 0; i < p; ++i) next[i] /= sum;
      log_scale += std::log(sum);
    }
    const double mass =
        std::inner_product(model.exits.begin(), model.exits.end(), vectors[at], 0.0);
    if (!(mass > 1e-280)) {
      statistics.loglik = -HUGE_VAL;
      return statistics;
    }
    statistics.loglik += counts.weights[n] * (std::log(mass) + log_scale);
    shares.push_back(counts.weights[n] / mass);
    pacer.advance(20.0 * p * p + 100);
  }

  Matrix<double> adjoint(2, p);  // the derivative by vectors[at] is in row at % 2
  for (std::size_t n = counts.size(); n-- > 0;) {
    for (int i = 0; i < p; ++i) {
      adjoint[at % 2][i] += shares[n] * model.exits[i];
      statistics.exits[i] += shares[n] * model.exits[i] * vectors[at][i];
    }
    for (std::uint64_t digits = gaps[n]; digits != 0; --at) {
      const int level = 63 - __builtin_clzll(digits);
      digits ^= std::uint64_t{1} << level;
      const double scale = 1 / divisors[at - 1];
      add_product(squares[level].adjoint.out(), flipped(vectors.view(at - 1)), adjoint.view(at % 2),
                  scale);
      adjoint.clear(1 - at % 2);
      add_product(adjoint.out(1 - at % 2), adjoint.view(at % 2), squares[level].backwards.view(),
                  scale);
    }
    pacer.advance(40.0 * p * p + 100);
  }
  for (std::size_t level = squares.size() - 1; level > 0; --level) {
    MatrixSquare &above = squares[level], &below = squares[level - 1];
    add_product(below.adjoint.out(), above.adjoint.view(), below.backwards.view(),
                1 / above.divisor);
    add_product(below.adjoint.out(), below.backwards.view(), above.adjoint.view(),
                1 / above.divisor);
  }
  for (int i = 0; i < p; ++i) {
    statistics.starts[i] = model.alpha[i] * adjoint[0][i];
    statistics.time[i] = squares[0].adjoint[i][i];
    for (int j = 0; j < p; ++j)
      statistics.jumps[i][j] = model.jumps[i][j] * squares[0].adjoint[i][j];
  }
  return statistics;
}

}  // namespace phasetype
