// The minimum and the maximum of independent phase-type times (Neuts 1981; Pérez 2006). Let the
// parts be (alpha, T) and (beta, S), with the exits t and s, and the masses at zero a and b. With
// (x) and (+) as the Kronecker product and sum,
//
//   minimum:  start alpha (x) beta,   generator T (+) S,
//   maximum:  start (alpha (x) beta, b alpha, a beta),
//             generator [[T (+) S, I (x) s, t (x) I], [0, T, 0], [0, 0, S]].
//
// In discrete time both chains step at once, so T (x) S takes the place of T (+) S, T (x) s that of
// I (x) s, and t (x) S that of t (x) I. The functions
// do not need these matrices: the minimum's survival function is the product of the parts', and the
// maximum's cdf is the product of theirs.
//
// Shapes: parts of m and n phases give m n phases for the minimum, and m n + m + n for the maximum.

#include <array>

#include "algebra/closure_helpers.hpp"

namespace phasetype {
namespace {

/// A part is read for up to three quantities at once. Remembering them keeps the cost of nested
/// extremes in proportion to their parts.
class Remembered {
 public:
  Remembered(const Law& law, std::size_t points)
      : outline(law.outline), evaluator(law.evaluator(points)) {}

  Evaluation operator()(Quantity quantity, double time, bool any_size) {
    Latest& entry = entries_[static_cast<int>(quantity)];
    if (entry.time != time || entry.any_size < any_size) {
      entry = {time, any_size, evaluator->read(quantity, time, any_size)};
    }
    return entry.evaluation;
  }

  const Outline& outline;
  std::unique_ptr<Evaluator> evaluator;

 private:
  struct Latest {
    double time = -1;
    bool any_size = false;
    Evaluation evaluation;
  };
  std::array<Latest, 3> entries_;
};

/// Every formula here is a sum of products, so both tails keep their precision.
class ExtremeEvaluator final : public Evaluator {
 public:
  ExtremeEvaluator(const Law& law, const Laws& parts, bool largest, std::size_t points)
      : Evaluator(law, points), largest_(largest) {
    for (const LawPtr& part : parts) parts_.emplace_back(*part, points);
  }

  Evaluation read(Quantity quantity, double time, bool any_size) override {
    pacer_.advance(200 * static_cast<double>(parts_.size()));
    return largest_ ? of_maximum(quantity, time, any_size) : of_minimum(quantity, time, any_size);
  }

  double hazard(double time) override {
    if (!largest_) {
      double sum = 0;
      for (Remembered& part : parts_) sum += part.evaluator->hazard(time);
      return sum;
    }
    HazardBlend blend;
    for (Remembered& last : parts_) {
      Evaluation share = survival_for_hazard(*last.evaluator, time);
      if (is_zero(share.value)) continue;
      for (Remembered& other : parts_) {
        if (&other != &last && time < HUGE_VAL) share = share * done(other, time, true);
      }
      blend.add(share, last.evaluator->hazard(time));
    }
    return blend.over(time < HUGE_VAL ? read(Quantity::survival, time, true) : Evaluation{});
  }

 private:
  static Evaluation done(Remembered& part, double time, bool any_size) {
    return part(Quantity::absorbed, time, any_size) + Evaluation{part.outline.atom};
  }

  Evaluation of_minimum(Quantity quantity, double time, bool any_size) {
    Evaluation survival{1}, result;
    for (Remembered& part : parts_) {
      const Evaluation lasts = part(Quantity::survival, time, any_size);
      if (quantity != Quantity::survival) {
        const Evaluation own = part(quantity, time, any_size);
        const Evaluation not_before = quantity == Quantity::absorbed
                                          ? Evaluation{part.outline.positive}
                                      : part.outline.discrete ? lasts + own
                                                              : lasts;
        result = result * not_before + survival * own;
      }
      survival = survival * lasts;
    }
    return quantity == Quantity::survival ? survival : result;
  }

  Evaluation of_maximum(Quantity quantity, double time, bool any_size) {
    Evaluation all_done{1}, all_zero{1}, result;
    for (Remembered& part : parts_) {
      const Evaluation own = part(quantity, time, any_size), ended = done(part, time, any_size);
      if (quantity == Quantity::survival) {
        result = result + all_done * own;
      } else if (quantity == Quantity::absorbed) {
        result = result * ended + all_zero * own;
      } else {
        // In discrete time this cancels only where the other term is far larger.
        const bool ties = part.outline.discrete && result.halvings == 0;
        result = result * ended +
                 (ties ? Evaluation{distance(all_done.value, result.value)} : all_done) * own;
      }
      all_done = all_done * ended;
      all_zero = all_zero * Evaluation{part.outline.atom};
    }
    return result;
  }

  bool largest_;
  std::vector<Remembered> parts_;
  Pacer pacer_;
};

Outline outline_of(const Laws& parts, bool largest) {
  Outline all = parts[0]->outline;
  for (std::size_t i = 1; i < parts.size(); ++i) {
    const Outline& part = parts[i]->outline;
    all.phases = all.phases * part.phases + (largest ? all.phases + part.phases : 0);
    if (!all.discrete) all.fastest += part.fastest;
    all.stages += part.stages;
    all.workspace = std::max(all.workspace, part.workspace);
    if (largest) {
      all.positive += all.atom * part.positive;
      all.atom *= part.atom;
    } else {
      all.atom += all.positive * part.atom;
      all.positive *= part.positive;
    }
    all.lowest = largest ? std::max(all.lowest, part.lowest) : std::min(all.lowest, part.lowest);
    all.highest =
        largest ? std::max(all.highest, part.highest) : std::min(all.highest, part.highest);
  }
  return all;
}

/// Both chains at once, until either is absorbed: T (+) S, or T (x) S in discrete time.
Generator first_of(const Generator& a, const Generator& b) {
  const int m = a.phases(), n = b.phases();
  Generator g;
  g.discrete = a.discrete;
  g.alpha = kronecker(a.alpha, b.alpha);
  g.mass_at_zero = a.mass_at_zero + (1 - a.mass_at_zero) * b.mass_at_zero;
  if (g.discrete) {
    g.rates.assign(g.alpha.size(), 1);
    for (double first : a.exits) {
      for (double second : b.exits) g.exits.push_back(first + (1 - first) * second);
    }
    g.factors = kronecker(a.as_operator(), b.as_operator());
  } else {
    g.rates = kronecker_sum(a.rates, b.rates);
    g.exits = kronecker_sum(a.exits, b.exits);
    g.factors = blocks(m * n, {{0, 0, between_identities(1, a.as_operator(), n)},
                               {0, 0, between_identities(m, b.as_operator(), 1)}});
  }
  return g;
}

/// Both chains, then the first alone, then the second alone.
Generator last_of(const Generator& a, const Generator& b) {
  const int m = a.phases(), n = b.phases();
  Generator g = first_of(a, b);
  const OperatorPtr first = a.as_operator(), second = b.as_operator();
  const OperatorPtr first_ends = as_column(a.exits), second_ends = as_column(b.exits);
  g.factors =
      blocks(m * n + m + n,
             {{0, 0, g.factors},
              {0, m * n,
               g.discrete ? kronecker(first, second_ends) : between_identities(m, second_ends, 1)},
              {0, m * n + m,
               g.discrete ? kronecker(first_ends, second) : between_identities(1, first_ends, n)},
              {m * n, m * n, first},
              {m * n + m, m * n + m, second}});
  g.exits = g.discrete ? kronecker(a.exits, b.exits) : std::vector<double>(g.exits.size());
  append(g.alpha, a.alpha, b.mass_at_zero);
  append(g.alpha, b.alpha, a.mass_at_zero);
  for (const Generator* alone : {&a, &b}) {
    append(g.exits, alone->exits);
    append(g.rates, alone->rates);
  }
  g.mass_at_zero = a.mass_at_zero * b.mass_at_zero;
  return g;
}

class MinimumOrMaximum final : public Law {
 public:
  MinimumOrMaximum(Laws parts, bool largest)
      : Law(outline_of(parts, largest)), parts_(std::move(parts)), largest_(largest) {}

  Generator generator() const override {
    if (!largest_) {
      return folded(
          0, parts_.size(), [&](std::size_t i) { return parts_[i]->generator(); }, first_of);
    }
    Generator g = parts_[0]->generator();
    for (std::size_t i = 1; i < parts_.size(); ++i) g = last_of(g, parts_[i]->generator());
    return g;
  }

  /// A discrete tail is summed term by term, so a long one is worth a larger factorisation.
  bool factorable() const override {
    return outline.phases <= (outline.discrete && horizon() > 1e4 ? 1000 : kFewPhases);
  }

  std::unique_ptr<Evaluator> evaluator(std::size_t points) const override {
    return std::make_unique<ExtremeEvaluator>(*this, parts_, largest_, points);
  }

 private:
  double find_horizon() const override {
    if (largest_) return total_of(parts_, &Law::horizon);
    double shortest = HUGE_VAL;
    for (const LawPtr& part : parts_) shortest = std::min(shortest, part->horizon());
    return shortest;
  }

  double simulation_cost() const override { return total_of(parts_, &Law::cost_of_a_draw); }

  std::unique_ptr<Sampler> simulator() const override {
    return sampler_from([parts = samplers_of(parts_), largest = largest_](Stream& stream) {
      double extreme = largest ? 0 : HUGE_VAL;
      for (const auto& part : parts) {
        const double x = part->draw(stream);
        extreme = largest ? std::max(extreme, x) : std::min(extreme, x);
      }
      return extreme;
    });
  }

  Laws parts_;
  bool largest_;
};

}  // namespace

Distribution minimum(const Distributions& parts) {
  return make<MinimumOrMaximum>(laws_of(parts, "minimum"), false);
}

Distribution maximum(const Distributions& parts) {
  return make<MinimumOrMaximum>(laws_of(parts, "maximum"), true);
}

}  // namespace phasetype
