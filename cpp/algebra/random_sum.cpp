// The sum of N independent terms (alpha, T) with the exits t, where the count N is a discrete
// phase-type (beta, S) (Neuts 1981; Pérez 2006). With (x) as the Kronecker product, it has
//
//   start alpha (x) beta,   generator T (x) I + t alpha (x) S.
//
// A geometric count gives the compound geometric sum of the M/PH/1 wait. If the terms have mass at
// zero, without_zeros() first changes the count to that of the other terms. The mean is E[N] E[X],
// and the variance is E[N] Var(X) + Var(N) E[X]^2.
//
// Shapes: terms of m phases and a count of n phases give m n phases.

#include "algebra/closure_helpers.hpp"

namespace phasetype {
namespace {

constexpr double kMaxThinned = 3000;

Outline outline_of(const Law& term, const Law& count) {
  const Outline &each = term.outline, &times = count.outline;
  Outline all = each;
  all.phases = all.workspace = each.phases * times.phases;
  all.stages = each.stages * times.stages;
  require_vector(all.phases, "the random sum");
  if (each.atom > 0 && times.phases > kMaxThinned && !only_forwards(count.generator())) {
    refuse<LimitError>(
        "the count has ", static_cast<long long>(times.phases), " phases, but the limit is 3,000 ",
        "where the terms have mass at zero, unless the count's T is upper triangular.");
  }
  all.atom = times.atom;
  all.positive = times.positive;
  if (each.atom > 0) {
    const Transform none = count.transform(each.positive / each.atom);
    all.atom = none.value.real();
    all.positive = none.complement.real();
  }
  all.lowest = each.lowest * times.lowest;
  all.highest = each.highest == 0 || times.highest == 0 ? 0 : each.highest * times.highest;
  return all;
}

/// The count of the terms that are not zero. With U = (I - atom S)^-1, which skips a run of zero
/// terms, it has the start beta U, the steps S U and the exits U s. Start and steps leave out the
/// probability of the term itself, which its alpha supplies.
Generator without_zeros(Generator count, double atom, double positive) {
  count.form();
  // I - atom S is atom (s I + I - S), with s = positive / atom.
  const Resolvent<double> resolvent(count, std::min(positive / atom, 1e300));
  const double factor = std::min(1 / atom, 1e300);
  std::vector<double> pivots;
  for (int i = 0; i < count.phases(); ++i) pivots.push_back(positive + atom * count.leaving(i));
  resolvent.apply_to_row(count.alpha);
  resolvent.apply_to_column(count.exits);
  for (double& share : count.alpha) share *= factor;
  for (double& share : count.exits) share *= factor;
  SparseRows steps;
  if (only_forwards(count)) {  // then U need not be formed, which would fill its triangle
    for (int i = 0; i < count.phases(); ++i) {
      for (const auto& jump : count.jumps[i])
        steps.add(jump.column, jump.column > i ? atom * jump.value : 0);
      steps.end_row();
    }
    const OperatorPtr skip = triangular_inverse(std::move(pivots), std::move(steps));
    count.factors = product(count.as_operator(), skip, skip->entries);
    return count;
  }
  for (int i = 0; i < count.phases(); ++i) {
    checkpoint();
    std::vector<double> row(count.phases());
    for (const auto& jump : count.jumps[i]) row[jump.column] = jump.value * factor;
    resolvent.apply_to_row(row);
    for (int j = 0; j < count.phases(); ++j) steps.add(j, row[j]);
    steps.end_row();
  }
  count.jumps = std::move(steps);
  return count;
}

class RandomSum final : public Law {
 public:
  RandomSum(LawPtr term, LawPtr count)
      : Law(outline_of(*term, *count)), term_(std::move(term)), count_(std::move(count)) {}

  /// T (x) I + t alpha (x) S.
  Generator generator() const override {
    const Generator a = term_->generator();
    Generator b = count_->generator();
    if (a.mass_at_zero > 0)
      b = without_zeros(std::move(b), a.mass_at_zero, term_->outline.positive);
    const int n = b.phases();
    const OperatorPtr ends = as_column(a.exits), step = b.as_operator(), starts = as_row(a.alpha);
    const double ended = ends->entries * step->entries;
    const OperatorPtr next_term =
        product(product(between_identities(1, ends, n), step, ended),
                between_identities(1, starts, n), ended * starts->entries);
    Generator g;
    g.discrete = a.discrete;
    g.mass_at_zero = outline.atom;
    g.alpha = kronecker(a.alpha, b.alpha);
    g.exits = kronecker(a.exits, b.exits);
    g.rates = kronecker(a.rates, b.rates);
    g.factors =
        blocks(g.phases(), {{0, 0, between_identities(1, a.as_operator(), n)}, {0, 0, next_term}});
    return g;
  }

  /// With one term at most, that term's own functions serve.
  std::unique_ptr<Evaluator> evaluator(std::size_t points) const override {
    if (outline.discrete || count_->outline.highest != 1 || outline.positive == 0)
      return Law::evaluator(points);
    return weighted_evaluator(*this, {term_}, {count_->outline.positive}, points);
  }

  Series series(int order) const override {
    return composed(count_->series(order), term_->series(order));
  }

  Wide variance() const override {
    return count_->mean() * term_->variance() + count_->variance() * power(term_->mean(), 2);
  }

  /// The count's cumulant generating function, at the term's.
  Cumulants cumulants(Wide unit) const override {
    if (is_zero(term_->mean())) return {};
    const Wide terms = unit / term_->mean();  // so that the term's mean is 1 in the sums below
    const auto [n1, n2, n3, n4] = count_->cumulants(terms);
    const auto [x1, x2, x3, x4] = term_->cumulants(term_->mean());
    const auto h = static_cast<double>(1 / terms);
    return {n1, n2 + h * n1 * x2, n3 + h * (3 * n2 * x2 + h * n1 * x3),
            n4 + h * (6 * n3 * x2 + h * (n2 * (4 * x3 + 3 * x2 * x2) + h * n1 * x4))};
  }

  Transform transform(Complex s) const override {
    if (outline.positive == 0) return {1, 0};
    const Transform each = term_->transform(s);
    if (each.diverges && s.imag() == 0 && (!outline.discrete || s.real() > -1)) return each;
    if (std::abs(each.value) < 1e-305) return {count_->outline.atom, count_->outline.positive};
    return count_->transform(each.complement / each.value);
  }

 private:
  double find_horizon() const override {
    return term_->horizon() + count_->horizon() * static_cast<double>(term_->mean());
  }

  double simulation_cost() const override {
    return count_->cost_of_a_draw() + term_->cost_of_a_total(static_cast<double>(count_->mean()));
  }

  std::unique_ptr<Sampler> simulator() const override {
    return sampler_from([term = term_->sampler(), count = count_->sampler()](Stream& stream) {
      return term->total(count->draw(stream), stream);
    });
  }

  LawPtr term_, count_;
};

}  // namespace

Distribution random_sum(const Distribution& term, const Distribution& count) {
  if (!count.outline().discrete) {
    refuse("the count of a random sum must be discrete, such as a geometric distribution.");
  }
  return make<RandomSum>(term.law(), count.law());
}

}  // namespace phasetype
