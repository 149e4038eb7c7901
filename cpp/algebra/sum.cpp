// The sum, or convolution, of independent phase-type times (Neuts 1981; Pérez 2006). Let the parts
// be (alpha, T) and (beta, S), where the first has the exits t and the mass a at zero. The sum has
//
//   start (alpha, a beta),   generator [[T, t beta], [0, S]].
//
// Transforms multiply, and cumulants add. A hypoexponential distribution is a sum of exponential
// parts.
//
// Shapes: parts of m and n phases give m + n phases.

#include "algebra/closure_helpers.hpp"
#include "algebra/convolution_integral.hpp"
#include "algebra/from_generator.hpp"
#include "distributions/bromwich_inversion.hpp"

namespace phasetype {
namespace {

/// Up to this size a generator is squared in well under a second, at any stiffness.
constexpr double kSquarable = 400, kProjectable = 3000;

Outline outline_of(const Laws& parts) {
  Outline all = parts[0]->outline;
  for (std::size_t i = 1; i < parts.size(); ++i) {
    const Outline& part = parts[i]->outline;
    all.phases += part.phases;
    all.positive += all.atom * part.positive;
    all.atom *= part.atom;
    all.fastest = std::max(all.fastest, part.fastest);
    all.stages += part.stages;
    all.lowest += part.lowest;
    all.highest += part.highest;
  }
  all.workspace = all.phases;
  if (all.discrete) require_vector(all.phases, "the sum");
  return all;
}

Generator in_series(Generator a, const Generator& b) {
  const int m = a.phases();
  a.factors =
      blocks(m + b.phases(),
             {{0, 0, a.as_operator()}, {0, m, outer(a.exits, b.alpha)}, {m, m, b.as_operator()}});
  for (double& exit : a.exits) exit *= b.mass_at_zero;
  append(a.alpha, b.alpha, a.mass_at_zero);
  append(a.exits, b.exits);
  append(a.rates, b.rates);
  a.mass_at_zero *= b.mass_at_zero;
  return a;
}

class Sum final : public Law {
 public:
  explicit Sum(Laws parts) : Law(outline_of(parts)), parts_(std::move(parts)) {}

  Generator generator() const override {
    return folded(
        0, parts_.size(), [&](std::size_t i) { return parts_[i]->generator(); }, in_series);
  }

  std::unique_ptr<Evaluator> evaluator(std::size_t points) const override {
    if (is_projected()) return whole_.get([&] { return formed(); })->evaluator(points);
    if (outline.discrete || outline.phases <= kSquarable || is_inverted())
      return Law::evaluator(points);
    Laws others = parts_;
    std::ranges::stable_sort(others, {}, [](const LawPtr& part) { return part->outline.phases; });
    const LawPtr first = others.back();
    others.pop_back();
    const LawPtr rest = others.size() == 1 ? others[0] : std::make_shared<Sum>(others);
    // One integral inside another takes seconds a point, and a third would take hours.
    if (others.size() > 2 && rest->outline.phases - others.back()->outline.phases > kSquarable) {
      return generator_evaluator(*this, points);
    }
    const bool nested = std::max(rest->outline.workspace, first->outline.workspace) > kSquarable;
    return convolution_evaluator(*this, first, rest, nested ? 1e6 : 500, points);
  }

  Series series(int order) const override {
    Series product = parts_[0]->series(order);
    for (std::size_t i = 1; i < parts_.size(); ++i)
      product = multiplied(product, parts_[i]->series(order));
    return product;
  }

  Wide variance() const override {
    Wide sum;
    for (const LawPtr& part : parts_) sum += part->variance();
    return sum;
  }

  Cumulants cumulants(Wide unit) const override {
    Cumulants sum{};
    for (const LawPtr& part : parts_)
      std::ranges::transform(sum, part->cumulants(unit), sum.begin(), std::plus{});
    return sum;
  }

  Transform transform(Complex s) const override {
    Transform all{1, 0};
    for (const LawPtr& law : parts_) {
      const Transform part = law->transform(s);
      all = {all.value * part.value, all.complement + all.value * part.complement,
             all.diverges || part.diverges};
    }
    return all;
  }

  bool is_inverted() const override { return std::ranges::any_of(parts_, &Law::is_inverted); }

  bool is_projected() const override {
    return outline.phases <= kProjectable && std::ranges::any_of(parts_, &Law::is_projected);
  }

  LogTransforms log_transforms(Complex s) const override {
    LogTransforms all = parts_[0]->log_transforms(s);
    double atom = parts_[0]->outline.atom;
    for (std::size_t i = 1; i < parts_.size(); atom *= parts_[i++]->outline.atom) {
      const LogTransforms part = parts_[i]->log_transforms(s);
      const Complex over = log_of_sum(all.density, std::log(atom));
      all = {log_of_sum(over + part.density, all.density + std::log(parts_[i]->outline.atom)),
             log_of_sum(all.survival, over + part.survival), all.diverges || part.diverges};
    }
    return all;
  }

 private:
  LawPtr formed() const {
    Generator g = generator();
    g.form();
    return projected(std::move(g)).law();
  }

  double find_horizon() const override { return total_of(parts_, &Law::horizon); }
  double simulation_cost() const override { return total_of(parts_, &Law::cost_of_a_draw); }

  std::unique_ptr<Sampler> simulator() const override {
    return sampler_from([parts = samplers_of(parts_)](Stream& stream) {
      double sum = 0;
      for (const auto& part : parts) sum += part->draw(stream);
      return sum;
    });
  }

  Laws parts_;
  Lazy<LawPtr> whole_;
};

}  // namespace

Distribution sum(const Distributions& parts) {
  return parts.size() == 1 ? parts[0] : make<Sum>(laws_of(parts, "sum"));
}

}  // namespace phasetype
