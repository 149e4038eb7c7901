#pragma once

// The gradient and the Hessian of a gamma mixture's log-likelihood, for the search of the
// posterior's modes (bayes/log_posterior.cpp). With x = t / mean, a branch adds to t f(t) the term
//
//   exp(log_height - shape (x - 1 - log x)).
//
// The derivatives of that term's logarithm by the logarithms of the branch's weight, mean and shape
// are its score
//
//   s = (1, b, c),   b = shape (x - 1),   c = peak_slope - shape (x - 1 - log x).
//
// Let r be the branch's share of the density at t. Each value adds r s to the gradient and (r s)(r
// s)' to the Gram matrix, in which the scores of all branches stand in one vector. It also adds r s
// s' to its branch's moments. The caller forms the Hessian from these sums.
//
// Shapes: with k branches, the moments are k x 6 and the Gram matrix is 3k x 3k. Cost: O(k^2) for
// each distinct time, and less where sharp branches do not overlap.

#include "simd/gibbs_allocation.hpp"

namespace phasetype {
namespace {

/// x / mean - 1, and the deviance x / mean - 1 - log(x / mean).
struct Deviation {
  Vec excess, deviance;

  Deviation(const CurvaturePass& pass, const GammaBranch& branch, std::size_t at)
      : excess(branch.rate * load(pass.times + at) - 1),
        deviance(excess - (load(pass.log_times + at) - branch.log_mean)) {}
};

/// Turns the branch's densities into its three rows of r s sqrt(count), and adds up its moments.
inline void score_branch(const CurvaturePass& pass, int index, const double* scales) {
  const GammaBranch branch = pass.branches[index];
  double* rows = pass.work + 3 * index * pass.size;
  Vec sums[6]{};
  for (std::size_t at = branch.first; at < branch.end; at += kLanes) {
    const Deviation from(pass, branch, at);
    const Vec by_mean = branch.shape * from.excess;
    const Vec by_shape = branch.peak_slope - branch.shape * from.deviance;
    const Vec share = load(rows + at) * load(scales + at), members = share * load(pass.roots + at);
    store(rows + at, share);
    store(rows + pass.size + at, share * by_mean);
    store(rows + 2 * pass.size + at, share * by_shape);
    const Vec first = members * by_mean, second = members * by_shape;
    sums[0] += members, sums[1] += first, sums[2] += second;
    sums[3] += first * by_mean, sums[4] += first * by_shape, sums[5] += second * by_shape;
  }
  for (int i = 0; i < 6; ++i) pass.moments[6 * index + i] = total(sums[i]);
}

inline void gram_block(const CurvaturePass& pass, int row, int column) {
  const std::size_t size = pass.size;
  const double *left = pass.work + 3 * row * size, *right = pass.work + 3 * column * size;
  const std::size_t end = lesser(pass.branches[row].end, pass.branches[column].end);
  Vec sums[3][3]{};
  for (std::size_t at = greater(pass.branches[row].first, pass.branches[column].first); at < end;
       at += kLanes) {
    for (int i = 0; i < 3; ++i) {
      for (int j = 0; j < 3; ++j)
        sums[i][j] += load(left + i * size + at) * load(right + j * size + at);
    }
  }
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) {
      pass.gram[(3 * row + i) * 3 * pass.count + 3 * column + j] = total(sums[i][j]);
    }
  }
}

double curvature(const CurvaturePass& pass) {
  double* totals = pass.work + 3 * pass.count * pass.size;
  for (std::size_t at = 0; at < pass.size; at += kLanes) store(totals + at, splat(0x1p-700));
  for (int index = 0; index < pass.count; ++index) {
    const GammaBranch branch = pass.branches[index];
    double* row = pass.work + 3 * index * pass.size;
    for (std::size_t at = branch.first; at < branch.end; at += kMaxLanes) {
      Vec x[kPerBlock];
      for (int v = 0; v < kPerBlock; ++v) {
        const Vec deviance = Deviation(pass, branch, at + v * kLanes).deviance;
        x[v] = 1.4426950408889634 * (branch.log_height - branch.shape * deviance);
        x[v] = lesser(greater(x[v], splat(-900)), splat(900));
      }
      raise_two(x);
      for (int v = 0; v < kPerBlock; ++v) {
        store(row + at + v * kLanes, x[v]);
        store(totals + at + v * kLanes, load(totals + at + v * kLanes) + x[v]);
      }
    }
  }
  Vec sum{};
  for (std::size_t at = 0; at < pass.size; at += kLanes) {
    const Vec density = load(totals + at), root = load(pass.roots + at), level = log(density);
    sum += root * root * level;
    store(pass.log_densities + at, level);
    store(totals + at, root / density);
  }
  for (int row = 0; row < pass.count; ++row) {
    score_branch(pass, row, totals);
    for (int column = 0; column <= row; ++column) gram_block(pass, row, column);
  }
  return total(sum);
}

}  // namespace
}  // namespace phasetype
