// The Gauss quadrature rule of a measure with the moments m_k: n nodes x_i and positive weights w_i
// with
//
//   sum_i w_i x_i^k = m_k / m_0,   k = 0, ..., 2n - 1.
//
// Chebyshev's algorithm turns the moments into the tridiagonal Jacobi matrix of the measure's
// orthogonal polynomials. The nodes are its eigenvalues, and the weights are the squared first
// entries of its eigenvectors (Golub and Welsch 1969).
//
// Shapes: at most 8 moments give at most 4 nodes.

#include "traces/gauss_rule.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace phasetype {
namespace {

using Small = std::array<double, GaussRule::kMaxPoints>;

/// The eigenvalues of a Jacobi matrix and its eigenvectors' squared first entries, by QR steps
/// with Wilkinson's shift. `off[i]` joins rows i and i + 1.
GaussRule diagonalise(int n, Small diagonal, Small off) {
  Small first{1};
  for (int last = n - 1, steps = 0; last > 0 && steps < 100; ++steps) {
    const double b = off[last - 1], gap = (diagonal[last - 1] - diagonal[last]) / 2;
    if (std::abs(b) < 1e-17) {
      --last;
      continue;
    }
    const double shift =
        diagonal[last] - b * b / (gap + std::copysign(std::sqrt(gap * gap + b * b), gap));
    double x = diagonal[0] - shift, bulge = off[0];
    for (int k = 0; k < last; ++k) {
      const double length = std::sqrt(x * x + bulge * bulge);
      const double c = length > 0 ? x / length : 1, s = length > 0 ? bulge / length : 0;
      if (k > 0) off[k - 1] = length;
      const double turn = s * (diagonal[k + 1] - diagonal[k]) + 2 * c * off[k];
      diagonal[k] += s * turn;
      diagonal[k + 1] -= s * turn;
      x = off[k] = c * turn - off[k];
      first[k + 1] =
          c * first[k + 1] - s * std::exchange(first[k], c * first[k] + s * first[k + 1]);
      if (k + 1 < last) bulge = s * std::exchange(off[k + 1], c * off[k + 1]);
    }
  }
  GaussRule rule;
  for (int i = 0; i < n; ++i) {
    if (first[i] * first[i] == 0) continue;
    int at = rule.points++;
    for (; at > 0 && rule.nodes[at - 1] > diagonal[i]; --at) {
      rule.nodes[at] = rule.nodes[at - 1];
      rule.weights[at] = rule.weights[at - 1];
    }
    rule.nodes[at] = diagonal[i];
    rule.weights[at] = first[i] * first[i];
  }
  return rule;
}

/// The same for four rows, by Newton's method on all roots of the characteristic polynomial at
/// once. It is several times as fast for a nearly symmetric measure, as most bins of a long trace
/// hold. It gives no points unless it finds four roots that lie well apart.
GaussRule nearly_symmetric_rule(const Small& diagonal, const Small& off) {
  const double b0 = off[0] * off[0], b1 = off[1] * off[1], b2 = off[2] * off[2];
  // With a constant diagonal the polynomial is a quadratic in the square.
  const double centre = (diagonal[0] + diagonal[1] + diagonal[2] + diagonal[3]) / 4;
  const double half = (b0 + b1 + b2) / 2;
  const double outer = std::sqrt(half + std::sqrt(std::max(half * half - b0 * b2, 0.0)));
  const double inner = off[0] * off[2] / outer;
  Small x{centre - outer, centre - inner, centre + inner, centre + outer}, steps;
  for (int round = 0;; ++round) {
    for (int i = 0; i < 4; ++i) {
      const double p1 = x[i] - diagonal[0], u1 = x[i] - diagonal[1];
      const double u2 = x[i] - diagonal[2], u3 = x[i] - diagonal[3];
      const double p2 = u1 * p1 - b0, p3 = u2 * p2 - b1 * p1, p4 = u3 * p3 - b2 * p2;
      const double slope2 = u1 + p1, slope3 = p2 + u2 * slope2 - b1;
      x[i] -= steps[i] = p4 / (p3 + u3 * slope3 - b2 * slope2);
    }
    if (std::ranges::all_of(steps, [&](double step) { return std::abs(step) < 1e-9 * outer; }))
      break;
    if (round == 6) return {};
  }
  GaussRule rule{4, x};
  double total = 0;
  for (int i = 0; i < 4; ++i) {
    if (i > 0 && !(x[i] - x[i - 1] > 0.2 * outer)) return {};
    // Christoffel's numbers.
    const double p1 = x[i] - diagonal[0], p2 = (x[i] - diagonal[1]) * p1 - b0;
    const double p3 = (x[i] - diagonal[2]) * p2 - b1 * p1, norm = b0 * b1 * b2;
    total += rule.weights[i] = norm / (norm + (p1 * p1 * b1 + p2 * p2) * b2 + p3 * p3);
  }
  return std::abs(total - 1) < 1e-15 ? rule : GaussRule{};
}

}  // namespace

GaussRule gauss_rule(std::span<const double> moments, double noise, double low, double high) {
  // Chebyshev's algorithm: row k holds the integrals of x^l times the k-th orthogonal polynomial.
  const int size = static_cast<int>(moments.size());
  std::array<double, 2 * GaussRule::kMaxPoints> before{}, row{}, next{};
  for (int l = 0; l < size; ++l) row[l] = moments[l] / moments[0];
  Small diagonal{row[1]}, off{};
  int n = 1;
  for (double beta = 0; 2 * n < size; ++n) {
    for (int l = n; l < size - n; ++l) {
      next[l] = row[l + 1] - diagonal[n - 1] * row[l] - beta * before[l];
    }
    if (!(next[n] > noise)) break;
    beta = next[n] / row[n - 1];
    off[n - 1] = std::sqrt(beta);
    diagonal[n] = next[n + 1] / next[n] - row[n] / row[n - 1];
    before = std::exchange(row, next);
  }
  for (;; --n) {
    GaussRule rule = n == 4 ? nearly_symmetric_rule(diagonal, off) : GaussRule{};
    if (rule.points == 0) rule = diagonalise(n, diagonal, off);
    if (n == 1 || (rule.nodes[0] >= low && rule.nodes[rule.points - 1] <= high)) return rule;
  }
}

}  // namespace phasetype
