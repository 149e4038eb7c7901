// Solves with s I - T, by the elimination of Grassmann, Taksar and Heyman (1985). Eliminating phase
// k sends the flow into it on to wherever k leads. With the jump rates J, and exits that start as t
// + s,
//
//   pivot_k = exit_k + sum_{j > k} J_kj,
//   J_ij += J_ik J_kj / pivot_k,   exit_i += J_ik exit_k / pivot_k,   for i, j > k.
//
// For s >= 0 nothing is subtracted, so every entry keeps its relative accuracy.
//
// Shapes: the two factors are sparse triangles of p rows, and a vector has p entries. Cost: in
// proportion to the jumps for an upper triangular T, and O(p^3) at worst.

#include "distributions/resolvent.hpp"

#include <algorithm>
#include <functional>
#include <numeric>
#include <queue>
#include <utility>

#include "linalg/matrix_algebra.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

constexpr std::size_t kMaxFill = 50'000'000;
constexpr int kSmallestFull = 128, kLargestFull = 3000;

}  // namespace

template <class Scalar>
Resolvent<Scalar>::Resolvent(const Generator& generator, Scalar s) {
  const int p = generator.phases();
  if constexpr (std::is_same_v<Scalar, double>) {
    if (s >= 0 && p > kSmallestFull && p <= kLargestFull &&
        !is_quick_to_factorise(generator, std::pow(p, 3) / 8)) {
      std::vector<double> leaving = generator.exits;
      for (double& rate : leaving) rate += s;
      Team alone(1);
      inverse_ = mean_times(as_dense(Sparse{generator.jumps, p}), std::move(leaving), alone);
      return;
    }
  }
  std::vector<Scalar> row(p), exits(p);
  std::vector<int> owner(p, -1);
  std::priority_queue<int, std::vector<int>, std::greater<>> columns;
  Pacer pacer;
  for (int i = 0; i < p; ++i) {
    const auto add = [&](int j, Scalar rate) {
      if (owner[j] != i) {
        owner[j] = i;
        row[j] = 0;
        columns.push(j);
      }
      row[j] += rate;
    };
    for (const auto& jump : generator.jumps[i]) add(jump.column, jump.value);
    exits[i] = generator.exits[i] + s;
    Scalar outflow = 0;
    while (!columns.empty()) {
      const int k = columns.top();
      columns.pop();
      if (k < i) {  // reroute the flow into phase k to where k sends it
        const Scalar share = row[k] / pivots_[k];
        lower_.entries.push_back({k, share});
        exits[i] += share * exits[k];
        for (const auto& jump : upper_[k]) add(jump.column, share * jump.value);
        pacer.advance(static_cast<double>(upper_[k].size()) + 10);
      } else if (k > i) {
        upper_.entries.push_back({k, row[k]});
        outflow += row[k];
      }
    }
    lower_.end_row();
    upper_.end_row();
    pivots_.push_back(exits[i] + outflow);
    if (lower_.entries.size() + upper_.entries.size() > kMaxFill + generator.jumps.entries.size()) {
      refuse<LimitError>("the moments and quantiles of this ", p,
                         "-phase generator need a factorisation of ", "over ", kMaxFill,
                         " entries, which is the limit. Use a model with fewer cycles.");
    }
  }
}

template <class Scalar>
void Resolvent<Scalar>::apply_to_column(std::vector<Scalar>& x) const {
  if (inverse_.rows() > 0) {
    const std::vector<Scalar> in = x;
    for (int i = 0; i < inverse_.rows(); ++i)
      x[i] = std::inner_product(in.begin(), in.end(), inverse_[i], Scalar{});
  }
  for (int i = 0; i < lower_.rows(); ++i) {
    for (const auto& entry : lower_[i]) x[i] += entry.value * x[entry.column];
  }
  for (int i = upper_.rows() - 1; i >= 0; --i) {
    x[i] /= pivots_[i];
    for (const auto& entry : upper_[i]) x[i] += entry.value / pivots_[i] * x[entry.column];
  }
}

template <class Scalar>
void Resolvent<Scalar>::apply_to_row(std::vector<Scalar>& x) const {
  if (inverse_.rows() > 0) {
    const std::vector<Scalar> in = std::exchange(x, std::vector<Scalar>(x.size()));
    for (int i = 0; i < inverse_.rows(); ++i) {
      for (int j = 0; j < inverse_.rows(); ++j) x[j] += in[i] * inverse_[i][j];
    }
  }
  for (int i = 0; i < upper_.rows(); ++i) {
    if (x[i] == Scalar{}) continue;
    x[i] /= pivots_[i];
    for (const auto& entry : upper_[i]) x[entry.column] += x[i] * entry.value;
  }
  for (int i = lower_.rows() - 1; i >= 0; --i) {
    for (const auto& entry : lower_[i]) x[entry.column] += x[i] * entry.value;
  }
}

template <class Scalar>
bool Resolvent<Scalar>::converges() const {
  return std::ranges::all_of(pivots_, [](Scalar pivot) { return std::real(pivot) > 0; });
}

bool is_quick_to_factorise(const Generator& generator, double multiplications) {
  if (!generator.formed()) return false;
  double below = 0;
  int above = 0;
  for (int i = 0; i < generator.phases(); ++i) {
    int first = i;
    for (const auto& jump : generator.jumps[i]) {
      first = std::min(first, jump.column);
      above = std::max(above, jump.column - i);
    }
    below += i - first;
  }
  return below * above <= multiplications;
}

template class Resolvent<double>;
template class Resolvent<Complex>;

}  // namespace phasetype
