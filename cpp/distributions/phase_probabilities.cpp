// The probabilities of the phases, from which a residual time starts. With p entries each, they are
//
//   alpha exp(T x) / (alpha exp(T x) 1)   at the age x, given survival to it,
//   alpha (-T)^-1 / E[X]                  at a random moment of a renewal process.

#include "distributions/phase_probabilities.hpp"

#include <numeric>

#include "distributions/method_selection.hpp"
#include "distributions/moments_and_transform.hpp"
#include "distributions/poisson_binomial.hpp"
#include "runtime/refuse.hpp"
#include "runtime/underflow.hpp"

namespace phasetype {
namespace {

template <class Real>
Real total_of(const std::vector<Real>& vector) {
  return std::accumulate(vector.begin(), vector.end(), Real{});
}

template <class Real>
std::vector<double> shares(const std::vector<Real>& vector) {
  const Real total = total_of(vector);
  if (is_zero(total)) refuse("the model survives to this age with no probability to speak of.");
  std::vector<double> result;
  for (const Real& mass : vector) result.push_back(static_cast<double>(mass / total));
  return result;
}

std::vector<Wide> by_ladder(const Generator& generator, double time) {
  const int p = generator.phases();
  SquaringLadder<Wide> ladder(generator.dense());
  PartialProducts<Wide> products(ladder);
  int halvings = 0;  // so far out, the shares no longer change
  const Cell cell = ladder.reach(time, halvings);
  products.move_to(cell, [](int, int) {});
  const Wide* start = products.vector(products.depth()).data;
  std::vector<Wide> sum(start, start + p);
  Matrix<Wide> terms(2, p);
  std::copy_n(start, p, terms[0]);
  for (int k = 1; k <= p + 20; ++k) {
    terms.clear(k % 2);
    add_product(terms.out(k % 2), terms.view(1 - k % 2), ladder.uniformized().view(),
                cell.fraction / k);
    for (int i = 0; i < p; ++i) sum[i] += terms[k % 2][i];
  }
  return sum;
}

template <class Real>
std::vector<Real> by_walk(const Generator& generator, double rate, double time) {
  const UnderflowMode mode(Underflow::to_zero);
  const double mean = rate * time;
  const auto weight = [&](double k) { return static_cast<Real>(Wide::exp(log_poisson(k, mean))); };
  // Past the mode, the weights fall faster than a geometric series.
  const auto rest = [&](double k) { return k > mean ? weight(k) * (k / (k - mean)) : Real(1); };
  SparseUniformization<Real> walk(generator, rate);
  walk.expect(mean);
  return walk.weighted_sum(weight, rest);
}

}  // namespace

std::vector<double> phases_at(const Generator& generator, double time) {
  const double rate = MethodSelector(generator, 1).walk_rate();
  if (generator.formed() && generator.phases() <= (rate * time > 5e4 ? 600 : 128)) {
    return shares(by_ladder(generator, time));
  }
  const std::vector<double> plain = by_walk<double>(generator, rate, time);
  return total_of(plain) > 1e-100 ? shares(plain) : shares(by_walk<Wide>(generator, rate, time));
}

std::vector<double> phases_over_time(const Generator& generator, double horizon) {
  if (generator.formed()) return Moments(generator).occupancy(1).first;
  const UnderflowMode mode(Underflow::to_zero);
  const double rate = MethodSelector(generator, 1).walk_rate();
  SparseUniformization<double> walk(generator, rate);
  walk.expect(rate * horizon);
  return shares(
      walk.weighted_sum([](double) { return 1.0; }, [&](double) { return rate * horizon; }));
}

}  // namespace phasetype
