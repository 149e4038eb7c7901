// The loss functions of a continuous phase-type distribution. That of the order r is
//
//   L_r(x) = E[max(X - x, 0)^r] / r! = alpha (-T)^-r exp(T x) 1.
//
// The orders 1 and 2 are the loss functions of Pérez (2006). L_r is the survival function of the
// same chain, started from the row alpha (-T)^-r. A model that is too large to factorise integrates
// its tail instead (distributions/moments_by_quadrature.cpp).
//
// Cost: one factorisation and r solves, and then one survival function for each x.

#include <optional>
#include <tuple>

#include "distributions/evaluator.hpp"
#include "distributions/law.hpp"
#include "distributions/method_selection.hpp"
#include "distributions/moments_by_quadrature.hpp"

namespace phasetype {

/// The chain started from alpha (-T)^-r / scale, whose survival function gives the loss of order r.
struct Evaluator::Excess {
  Generator generator;
  Wide scale;
  std::optional<MethodSelector> selector;
};

Evaluator::Evaluator(const Law& law, std::size_t points) : law_(law), points_(points) {}

Evaluator::~Evaluator() = default;

Wide Evaluator::loss(int order, double time) {
  if (law_.outline.positive == 0) return 0;
  if (!law_.factorable()) return integrated_loss(law_, *this, order, time);
  std::unique_ptr<Excess>& known = excess_[order];
  if (!known) {
    auto excess = std::make_unique<Excess>();
    excess->generator = law_.working();
    std::tie(excess->generator.alpha, excess->scale) = Moments(law_.working()).occupancy(order);
    excess->selector.emplace(excess->generator, points_);
    known = std::move(excess);
  }
  const Evaluation evaluation = known->selector->read(Quantity::survival, time, true);
  return evaluation.halvings > 0 ? 0 : known->scale * evaluation.value;
}

}  // namespace phasetype
