// A count whose first probabilities are listed, and which may go on with a discrete phase-type
// tail. The exact queue solvers give the number in the system in this form. With m as the last
// listed count,
//
//   P(N = n) = masses[n] for n <= m,   P(N = m + j) = beyond P(tail = j) for j >= 1.
//
// Shapes: its generator has m phases and then those of the tail.

#include <numeric>

#include "algebra/closure_helpers.hpp"
#include "algebra/from_generator.hpp"

namespace phasetype {
namespace {

struct Masses {
  std::vector<double> masses;
  LawPtr tail;
  double beyond;

  int last() const { return static_cast<int>(masses.size()) - 1; }
};

/// Phase k has k + 1 steps to go, and the tail's phases lead into the longest such countdown.
Generator countdown_of(const Masses& table) {
  Generator g;
  g.discrete = true;
  g.mass_at_zero = table.masses[0];
  g.alpha.assign(table.masses.begin() + 1, table.masses.end());
  for (int k = 0; k < table.last(); ++k) {
    g.exits.push_back(k == 0);
    g.jumps.add(k - 1, k > 0);
    g.jumps.end_row();
  }
  if (table.tail) {
    const Generator& tail = table.tail->working();
    append(g.alpha, tail.alpha, table.beyond);
    append(g.exits, tail.exits, table.last() == 0);
    for (int i = 0; i < tail.phases(); ++i) {
      g.jumps.add(table.last() - 1, table.last() > 0 ? tail.exits[i] : 0);
      for (const auto& jump : tail.jumps[i]) g.jumps.add(table.last() + jump.column, jump.value);
      g.jumps.end_row();
    }
  }
  g.rates.assign(g.alpha.size(), 1);
  return g;
}

class Tabulated final : public GeneratorLaw {
 public:
  explicit Tabulated(Masses given)
      : GeneratorLaw(countdown_of(given)),
        table(std::move(given)),
        up_to(table.masses.size()),
        above(table.masses.size(), table.beyond) {
    for (int n = 1; n <= table.last(); ++n) up_to[n] = up_to[n - 1] + table.masses[n];
    for (int n = table.last(); n > 0; --n) above[n - 1] = above[n] + table.masses[n];
  }

  std::unique_ptr<Evaluator> evaluator(std::size_t points) const override;

  const Masses table;
  /// P(0 < N <= n) and P(N > n).
  std::vector<double> up_to, above;
};

class TableEvaluator final : public Evaluator {
 public:
  TableEvaluator(const Tabulated& law, std::size_t points)
      : Evaluator(law, points),
        own_(law),
        tail_(law.table.tail ? law.table.tail->evaluator(points) : nullptr) {}

  Evaluation read(Quantity quantity, double time, bool any_size) override {
    const Masses& table = own_.table;
    if (time > table.last()) {
      const Evaluation before{quantity == Quantity::absorbed ? own_.up_to.back() : 0};
      if (!tail_) return before;
      return before +
             tail_->read(quantity, time - table.last(), any_size) * Evaluation{table.beyond};
    }
    const auto n = static_cast<std::size_t>(time);
    if (quantity == Quantity::density) return {n > 0 ? table.masses[n] : 0};
    return {quantity == Quantity::survival ? own_.above[n] : own_.up_to[n]};
  }

  double hazard(double) override { return NAN; }

 private:
  const Tabulated& own_;
  std::unique_ptr<Evaluator> tail_;
};

std::unique_ptr<Evaluator> Tabulated::evaluator(std::size_t points) const {
  return std::make_unique<TableEvaluator>(*this, points);
}

}  // namespace

Distribution tabulated(std::vector<double> masses, const std::optional<Distribution>& tail,
                       double beyond) {
  const bool goes_on = tail && beyond > 0;
  const double total = std::accumulate(masses.begin(), masses.end(), goes_on ? beyond : 0);
  if (masses.empty() || !(total > 0 && total < HUGE_VAL && std::ranges::min(masses) >= 0))
    refuse("a count's probabilities must be finite, with none negative and some positive.");
  for (double& mass : masses) mass /= total;
  while (!goes_on && masses.back() == 0) masses.pop_back();
  if (!goes_on && masses.size() == 1) masses.push_back(0);
  require_vector(static_cast<double>(masses.size()) - 1, "the count");
  return make<Tabulated>(
      Masses{std::move(masses), goes_on ? tail->law() : nullptr, goes_on ? beyond / total : 0});
}

}  // namespace phasetype
