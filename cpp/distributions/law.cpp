// What a Law does unless its family or closure knows better. Moments and transforms come from
// factorising its generator, or from quadrature if that is too large. Draws come from its
// simulator, or where that is slow from solving P(X > x) = U for a uniform U.

#include "distributions/law.hpp"

#include "distributions/bromwich_inversion.hpp"
#include "distributions/moments_by_quadrature.hpp"
#include "distributions/values_and_quantiles.hpp"
#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

class InverseCdfSampler final : public Sampler {
 public:
  explicit InverseCdfSampler(const Law& law) : functions_(law, 100'000) {}
  double draw(Stream& stream) override { return functions_(Function::isf, stream.uniform()); }

 private:
  Functions functions_;
};

double inversion_cost(const Outline& outline) {
  // A large model is slow to prepare, however few draws follow.
  return outline.workspace <= kFewPhases ? 1e3
                                         : std::min(std::pow(outline.workspace, 3) / 100, 1e9);
}

}  // namespace

void require_vector(double phases, const char* what) {
  if (phases > kMaxVector) {
    refuse<LimitError>(what, " needs a vector over its ",
                       static_cast<long long>(std::min(phases, 9e18)),
                       " phases, and the limit is 10,000,000. Use parts with fewer phases.");
  }
}

Law::Law(const Outline& outline) : outline(outline) {
  if (outline.phases > kMaxPhases) {
    refuse<LimitError>(
        "the result would have ", outline.phases,
        " phases, and the limit is 1e+15. Use fewer parts, or parts with fewer phases.");
  }
  if (!(outline.fastest >= 1e-305 && outline.fastest <= 1.001e305)) {
    refuse("the result's fastest rate would be ", outline.fastest,
           ", but rates must lie between 1e-305 and 1e305. Use another unit of time.");
  }
}

const Generator& Law::working() const {
  return working_.get([&] {
    require_vector(outline.phases, "this computation");
    Generator g = generator();
    if (!g.formed() &&
        (g.phases() <= 1000 || g.factors->entries <= std::min(8.0 * g.phases(), 1e7))) {
      g.form();
    }
    return g.formed() ? g.reduced() : g;
  });
}

std::unique_ptr<Evaluator> Law::evaluator(std::size_t points) const {
  return is_inverted() ? bromwich_evaluator(*this, points) : generator_evaluator(*this, points);
}

std::unique_ptr<Sampler> Law::sampler() const {
  if (simulation_cost() <= inversion_cost(outline)) return simulator();
  return std::make_unique<InverseCdfSampler>(*this);
}

double Law::cost_of_a_draw() const { return std::fmin(simulation_cost(), inversion_cost(outline)); }

Series Law::series(int order) const {
  return factorable() ? Moments(working()).series(order) : integrated_series(*this, order);
}

Wide Law::mean() const {
  return mean_.get([&] { return series(1)[1]; });
}

Wide Law::variance() const {
  return factorable() ? Moments(working()).variance() : integrated_variance(*this);
}

Cumulants Law::cumulants(Wide unit) const {
  const std::vector<Wide> raw = raw_moments(series(4), outline.discrete);
  const auto second = static_cast<double>(variance() / unit / unit);
  return {static_cast<double>(raw[1] / unit), second, about_mean(raw, 3, unit, unit),
          about_mean(raw, 4, unit, unit) - 3 * second * second};
}

Transform Law::transform(Complex s) const {
  // An integrand that oscillates cancels, and one that grows has no bound.
  const bool awkward = s.imag() != 0 || s.real() < 0;
  const bool solvable =
      factorable() || (awkward && outline.phases <= 2e5 && is_quick_to_factorise(working(), 1e8));
  return solvable ? transform_of(working(), s) : integrated_transform(*this, s);
}

LogTransforms Law::log_transforms(Complex s) const {
  const Transform at = transform(s);
  return {std::log(at.value - outline.atom), std::log(at.complement / s), at.diverges};
}

double Law::horizon() const {
  return horizon_.get([&] { return find_horizon(); });
}

}  // namespace phasetype
