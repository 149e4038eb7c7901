// The checks that make (alpha, T) a phase-type representation, and its storage as non-negative
// parts. In continuous time alpha >= 0 sums to at most 1, T_ij >= 0 for i != j, and the exit rates
// t = -T 1 are not negative. In discrete time T >= 0, and t = 1 - T 1. In both, a path leads from
// every phase to an exit. What alpha leaves of 1 is the mass at zero.
//
// Shapes: alpha, the exits and the rates have p entries, and the jumps are p sparse rows.

#include "distributions/generator.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <queue>
#include <utility>

#include "runtime/interrupt.hpp"
#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

/// A sum may pass its bound by this share of its size: the rounding of whatever computed it.
constexpr double kSlack = 1e-12;
/// A shortfall below this share is rounding too, not a way out and not mass at zero.
constexpr double kRounding = 1e-15;

/// A sum in twice the precision: an exit rate is what is left when a row's entries cancel.
class CarefulSum {
 public:
  void add(double x) {
    const double sum = high_ + x, taken = sum - high_;
    low_ += (high_ - (sum - taken)) + (x - taken);
    high_ = sum;
  }
  double value() const { return std::isfinite(high_) ? high_ + low_ : high_; }

 private:
  double high_ = 0, low_ = 0;
};

double checked_mass_at_zero(const std::vector<double>& alpha) {
  CarefulSum excess;
  excess.add(-1);
  for (std::size_t i = 0; i < alpha.size(); ++i) {
    if (!(alpha[i] >= 0 && std::isfinite(alpha[i]))) {
      refuse("alpha[", i, "] is ", alpha[i], ", but a probability must lie between 0 and 1.");
    }
    excess.add(alpha[i]);
  }
  if (excess.value() > kSlack) {
    refuse("alpha sums to 1 + ", excess.value(),
           ", but probabilities cannot sum to more than 1. Divide alpha by its sum.");
  }
  return -excess.value() > kRounding ? -excess.value() : 0;
}

/// The phases that `edges` lead to from those in `order`, breadth first.
std::vector<int> closure(std::vector<int> order, const SparseRows& edges, int phases) {
  std::vector<bool> seen(phases);
  for (int i : order) seen[i] = true;
  for (std::size_t next = 0; next < order.size(); ++next) {
    for (const auto& edge : edges[order[next]]) {
      if (!seen[edge.column]) order.push_back(edge.column);
      seen[edge.column] = true;
    }
  }
  return order;
}

void check_absorption(const Generator& g) {
  std::vector<int> leaving;
  for (int i = 0; i < g.phases(); ++i) {
    if (g.exits[i] > kRounding * g.rates[i]) leaving.push_back(i);
  }
  std::vector<bool> absorbed(g.phases());
  for (int i : closure(leaving, g.jumps.transposed(g.phases()), g.phases())) absorbed[i] = true;
  const auto trapped = std::find(absorbed.begin(), absorbed.end(), false);
  if (trapped != absorbed.end()) {
    refuse("absorption is not certain: no path leads from phase ", trapped - absorbed.begin(),
           " to a row of T with a ", g.discrete ? "sum below 1" : "negative sum",
           ". Give one of the phases that it reaches an exit.");
  }
}

/// `phases` with no jump leading backwards, or fewer of them if the jumps have a cycle.
std::vector<int> topological_order(const std::vector<int>& phases, const Generator& g) {
  std::vector<int> waiting(g.phases()), order;
  for (int i : phases) {
    for (const auto& jump : g.jumps[i]) waiting[jump.column] += jump.column != i;
  }
  std::priority_queue<int, std::vector<int>, std::greater<>> ready;
  for (int i : phases) {
    if (waiting[i] == 0) ready.push(i);
  }
  while (!ready.empty()) {
    order.push_back(ready.top());
    ready.pop();
    for (const auto& jump : g.jumps[order.back()]) {
      if (jump.column != order.back() && --waiting[jump.column] == 0) ready.push(jump.column);
    }
  }
  return order;
}

void add_rates(Generator& g, int i, std::span<const SparseRows::Entry> row) {
  CarefulSum sum;
  double diagonal = 0, outflow = 0;
  for (const auto& [j, value] : row) {
    if (!std::isfinite(value))
      refuse("T[", i, ", ", j, "] is ", value, ", but rates must be finite.");
    sum.add(value);
    if (j == i) {
      diagonal = value;
    } else if (value < 0) {
      refuse("T[", i, ", ", j, "] is ", value, ", but a rate between phases cannot be negative.");
    } else {
      g.jumps.add(j, value);
      outflow += value;
    }
  }
  if (!(diagonal < 0)) {
    refuse("T[", i, ", ", i, "] is ", diagonal,
           ", but the diagonal must be negative: it is minus the rate of leaving the phase.");
  }
  if (-diagonal < 1e-305 || -diagonal > 1e305) {
    refuse("T[", i, ", ", i, "] is ", diagonal,
           ", but rates must lie between 1e-305 and 1e305. Use another unit of time.");
  }
  if (sum.value() > -diagonal * kSlack) {
    refuse("row ", i, " of T sums to ", sum.value(),
           ", but the rows of a sub-generator sum to zero or less. Make T[", i, ", ", i,
           "] at most minus the sum of the row's other entries.");
  }
  g.exits.push_back(std::max(0.0, -sum.value()));
  g.rates.push_back(std::max(-diagonal, outflow));
}

void add_probabilities(Generator& g, int i, std::span<const SparseRows::Entry> row) {
  CarefulSum excess;
  excess.add(-1);
  for (const auto& [j, value] : row) {
    if (!(value >= 0 && value <= 1 + kSlack)) {
      refuse("T[", i, ", ", j, "] is ", value,
             ", but the T of a discrete model holds probabilities, between 0 and 1.");
    }
    excess.add(value);
    g.jumps.add(j, value);
  }
  if (excess.value() > kSlack) {
    refuse("row ", i, " of T sums to 1 + ", excess.value(),
           ", but the probabilities of a step cannot sum to more than 1.");
  }
  g.exits.push_back(-excess.value() > kRounding ? -excess.value() : 0);
  g.rates.push_back(1);
}

}  // namespace

Generator Generator::checked(std::vector<double> alpha, const SparseRows& matrix, bool discrete) {
  Generator g;
  g.discrete = discrete;
  g.mass_at_zero = checked_mass_at_zero(alpha);
  g.alpha = std::move(alpha);
  if (matrix.rows() != g.phases()) refuse("T needs one row for each entry of alpha.");
  for (const auto& entry : matrix.entries) {
    if (entry.column < 0 || entry.column >= g.phases()) {
      refuse("T has an entry in column ", entry.column, ", outside the matrix.");
    }
  }
  for (int i = 0; i < g.phases(); ++i) {
    (discrete ? add_probabilities : add_rates)(g, i, matrix[i]);
    g.jumps.end_row();
  }
  check_absorption(g);
  return g;
}

void Generator::form() {
  if (formed()) return;
  jumps = {};
  jumps.entries.reserve(static_cast<std::size_t>(factors->entries));
  std::vector<SparseRows::Entry> row;
  Pacer pacer;
  for (int i = 0; i < phases(); ++i) {
    row.clear();
    factors->append_row(i, 1, row);
    std::ranges::stable_sort(row, {}, &SparseRows::Entry::column);
    bool dropped_loop = false;
    for (std::size_t e = 0; e < row.size();) {
      const int j = row[e].column;
      double value = 0;
      for (; e < row.size() && row[e].column == j; ++e) value += row[e].value;
      if (j == i && !discrete) {
        dropped_loop = true;
      } else {
        jumps.add(j, value);
      }
    }
    jumps.end_row();
    if (dropped_loop) rates[i] = leaving(i);
    pacer.advance(20 * static_cast<double>(row.size()) + 50);
  }
  factors = nullptr;
}

double Generator::leaving(int i) const {
  double sum = exits[i];
  for (const auto& jump : jumps[i]) sum += jump.column == i ? 0 : jump.value;
  return sum;
}

Generator Generator::reduced() const {
  std::vector<int> entered;
  for (int i = 0; i < phases(); ++i) {
    if (alpha[i] > 0) entered.push_back(i);
  }
  std::vector<int> order = closure(entered, jumps, phases());
  if (std::vector<int> forwards = topological_order(order, *this);
      forwards.size() == order.size()) {
    order = std::move(forwards);
  } else {
    // Reverse breadth-first order from one phase, as Cuthill and McKee number a graph.
    std::vector<int> layers = closure({order[0]}, jumps, phases());
    if (layers.size() == order.size()) order = std::move(layers);
    std::reverse(order.begin(), order.end());
  }
  std::vector<int> position(phases());
  for (std::size_t k = 0; k < order.size(); ++k) position[order[k]] = static_cast<int>(k);
  Generator result;
  result.mass_at_zero = mass_at_zero;
  result.discrete = discrete;
  for (int i : order) {
    result.alpha.push_back(alpha[i]);
    result.exits.push_back(exits[i]);
    result.rates.push_back(rates[i]);
    for (const auto& jump : jumps[i]) {
      result.jumps.entries.push_back({position[jump.column], jump.value});
    }
    result.jumps.end_row();
  }
  return result;
}

Model Generator::dense() const {
  Model model(phases());
  model.alpha = alpha;
  model.exits = exits;
  for (int i = 0; i < phases(); ++i) {
    for (const auto& jump : jumps[i]) model.jumps[i][jump.column] = jump.value;
  }
  return model;
}

}  // namespace phasetype
