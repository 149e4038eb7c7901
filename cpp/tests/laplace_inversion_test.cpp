#include "fitting/estep_laplace_inversion.hpp"

#include "fitting/estep_censored_truncated.hpp"
#include "fitting/portable_random.hpp"
#include "tests/check.hpp"

namespace phasetype::tests {
namespace {

struct Inverted : ContourLikelihood::Value {
  ChainSums sums;
};

Inverted invert(const Chain& chain, const Observations& observations, double error) {
  ContourLikelihood::Work work;
  ChainSums sums;
  const ContourLikelihood likelihood(observations.seen, chain.phases(), error);
  return {likelihood.evaluate(chain, work, sums), sums};
}

TEST(a_contour_gives_the_erlang_density) {
  const Sample sample{{0.7, 0.9, 1, 1.3}, {0.1, 0.4, 0.3, 0.2}};
  for (const int p : {1, 2, 8, 32, 128}) {
    Chain chain{std::vector<double>(p), std::vector<double>(p, p)};
    chain.alpha[0] = 1;
    double loglik = p * std::log(p) - std::lgamma(p) - p * sample.mean();
    for (int n = 0; n < 4; ++n) loglik += sample.weights[n] * (p - 1) * std::log(sample.times[n]);
    for (const double error : {1e-8, 1e-13}) {
      const Inverted found = invert(chain, Observations(sample), error);
      check(found.error < 1000 * error && std::abs(found.loglik - loglik) < found.error);
      for (const double held : found.sums.holding) check_close(held, sample.mean(), 1e4 * error);
    }
  }
}

TEST(a_contour_is_as_near_to_the_ladder_as_it_claims_for_every_kind_of_term) {
  Team alone(1);
  Random random(1, 1);
  int trusted = 0;
  for (int trial = 0; trial < 60; ++trial) {
    const int p = 1 + random.below(12);
    const double range = 6 * random.uniform(), unit = std::exp(40 * random.uniform() - 20);
    const auto time = [&] { return unit * std::exp(range * (1.2 * random.uniform() - 1) + 1); };
    Chain chain;
    for (int i = 0; i < p; ++i) {
      chain.alpha.push_back(1.0 / p);
      chain.rates.push_back(std::exp(range * random.uniform()) / unit);
    }
    Sample values;
    std::vector<Interval> intervals;
    for (int n = 0; n < 1 + trial % 5; ++n) {
      const double weight = 0.2 / (1 + trial % 5), at = time();
      values.add(time(), weight);
      intervals.insert(intervals.end(), {{time(), HUGE_VAL, weight},
                                         {0, time(), weight},
                                         {at, at * (1 + random.uniform()), weight},
                                         {at, at * (1 + 1e-6), weight}});
    }
    const Observations observations(sorted(values), intervals);
    const Expectation ladder(chain.model(), observations, EStep::uniformization, alone);
    for (const double error : {1e-8, 1e-13}) {
      const Inverted found = invert(chain, observations, error);
      if (!(found.error < 1000 * error)) continue;
      ++trusted;
      check(std::abs(found.loglik - ladder.loglik) < found.error + 1e-13);
      for (int i = 0; i < p; ++i) {
        const double starts = found.sums.entry_density[i] * chain.alpha[i];
        check(std::abs(starts - ladder.seen.starts[i]) < 100 * found.error);
        check(std::abs(found.sums.holding[i] - ladder.seen.time[i] * chain.rates[i]) <
              100 * found.error);
      }
    }
  }
  check(trusted > 80);
}

TEST(a_contour_does_not_trust_a_density_below_its_error) {
  const Chain erlang{{1, 0, 0, 0, 0, 0}, std::vector<double>(6, 6.0)};
  check(!(invert(erlang, Observations({{1e-4, 1}, {0.5, 0.5}}), 1e-13).error < 1e-3));
}

}  // namespace
}  // namespace phasetype::tests
