// The states of n identical busy servers, and the rates between them. A state says how many servers
// n_i are in each phase i of the service (alpha, T), whose exit rates are t. Then
//
//   one server moves from phase i to j at the rate n_i T_ij,
//   a service ends in phase i at the rate n_i t_i,
//   a new service starts in phase j with the probability alpha_j.
//
// queues/server_states.hpp writes the same with monomials, which holds in any basis of the phases.
//
// Shapes: p phases give (n + p - 1 choose n) states, unless only the cheapest are kept. All
// matrices are sparse.

#include "queues/server_states.hpp"

#include <map>
#include <numeric>
#include <set>

#include "runtime/interrupt.hpp"

namespace phasetype {
namespace {

/// The variables after z_0 that it holds, ascending, each as often as its power.
using Monomial = std::vector<int>;

Sparse from_rows(const std::vector<std::vector<SparseEntry<double>>>& rows, int columns) {
  Sparse matrix{{}, columns};
  for (const auto& row : rows) {
    for (const auto& entry : row) matrix.entries.add(entry.column, entry.value);
    matrix.entries.end_row();
  }
  return matrix;
}

}  // namespace

Servers::Servers(const Generator& service, int most)
    : alpha_(service.alpha), exits_(service.exits), T_{{}, service.phases()} {
  const double positive = std::accumulate(alpha_.begin(), alpha_.end(), 0.0);
  for (int i = 0; i < service.phases(); ++i) {
    alpha_[i] /= positive;
    T_.entries.add(i, -service.rates[i]);
    for (const auto& jump : service.jumps[i]) T_.entries.add(jump.column, jump.value);
    T_.entries.end_row();
  }
  enumerate(std::vector<double>(alpha_.size() - 1, 1.0), most, SIZE_MAX);
}

Servers::Servers(std::vector<double> alpha, Sparse T, std::vector<double> exits,
                 const std::vector<double>& costs, int most, int count)
    : alpha_(std::move(alpha)), exits_(std::move(exits)), T_(std::move(T)) {
  enumerate(costs, most, count);
}

/// In order of degree, and within a degree so that an acyclic service only moves forwards.
void Servers::enumerate(const std::vector<double>& costs, int most, std::size_t count) {
  const int phases = static_cast<int>(alpha_.size());
  std::vector<Monomial> kept;
  for (std::set<std::pair<double, Monomial>> next{{0, {}}}; !next.empty() && kept.size() < count;) {
    const auto [cost, cheapest] = next.extract(next.begin()).value();
    kept.push_back(cheapest);
    if (static_cast<int>(cheapest.size()) == most) continue;
    for (int i = cheapest.empty() ? 1 : cheapest.back(); i < phases; ++i) {
      Monomial longer = cheapest;
      longer.push_back(i);
      next.emplace(cost + costs[i - 1], std::move(longer));
    }
  }
  std::ranges::sort(kept, [](const Monomial& a, const Monomial& b) {
    return a.size() != b.size() ? a.size() < b.size() : a < b;
  });
  std::map<Monomial, int> index;
  for (const Monomial& each : kept) index.emplace(each, static_cast<int>(index.size()));
  for (const Monomial& each : kept) {
    checkpoint();
    degrees_.push_back(static_cast<int>(each.size()));
    if (degrees_.back() == most) continue;
    std::vector<Raised>& row = raised_.emplace_back(phases);
    for (int i = 1; i < phases; ++i) {
      Monomial longer = each;
      longer.insert(std::ranges::upper_bound(longer, i), i);
      const auto found = index.find(longer);
      row[i] = {found == index.end() ? -1 : found->second,
                static_cast<int>(std::ranges::count(longer, i))};
    }
  }
}

int Servers::size(int n) const {
  return static_cast<int>(std::ranges::upper_bound(degrees_, n) - degrees_.begin());
}

/// From a state of n - 1 servers.
Servers::Raised Servers::raised(int state, int phase, int n) const {
  return phase == 0 ? Raised{state, n - degrees_[state]} : raised_[state][phase];
}

Pool Servers::busy(int n) const {
  const int states = size(n), fewer = size(n - 1);
  std::vector<std::vector<SparseEntry<double>>> moves(states), ends(states), starts(fewer);
  for (int others = 0; others < fewer; ++others) {
    for (int i = 0; i < T_.rows(); ++i) {
      const auto [state, power] = raised(others, i, n);
      if (state < 0) continue;
      starts[others].push_back({state, alpha_[i]});
      ends[state].push_back({others, power * exits_[i]});
      for (const auto& jump : T_.entries[i]) {
        const int target = raised(others, jump.column, n).state;
        if (target >= 0) moves[state].push_back({target, power * jump.value});
      }
    }
  }
  return {from_rows(moves, states), from_rows(ends, fewer), from_rows(starts, states)};
}

std::vector<double> Servers::independent(int n, const std::vector<double>& shares) const {
  std::vector<double> masses{1};
  for (int count = 1; count <= n && shares.size() > 1; ++count) {
    std::vector<double> more(size(count));
    for (int others = 0; others < size(count - 1); ++others) {
      for (int i = 0; i < T_.rows(); ++i)
        more[raised(others, i, count).state] += masses[others] * shares[i];
    }
    masses = std::move(more);
  }
  return masses;
}

}  // namespace phasetype
