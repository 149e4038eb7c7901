#include "fitting/fit.hpp"

#include "fitting/canonical_form.hpp"
#include "fitting/estep.hpp"
#include "tests/check.hpp"

namespace phasetype::tests {
namespace {

/// Quantiles of the exponential distribution with mean 1.
std::vector<double> exponential_quantiles(int count) {
  std::vector<double> values;
  for (int i = 0; i < count; ++i) values.push_back(-std::log1p(-(i + 0.5) / count));
  return values;
}

TEST(every_e_step_shares_an_erlang_time_equally_among_its_phases) {
  Team team(3);
  for (const auto& [p, count] : {std::pair(1, 1), {3, 70}, {4, 5000}, {9, 13}, {35, 3}}) {
    const Sample sample{exponential_quantiles(count), std::vector(count, 1.0 / count)};
    Chain chain{std::vector<double>(p), std::vector<double>(p, 2)};
    chain.alpha[0] = 1;
    double loglik = p * std::log(2) - std::lgamma(p) - 2 * sample.mean();
    for (const double time : sample.times) loglik += (p - 1) * std::log(time) / count;
    const auto check_statistics = [&, p = p](const Statistics& found, double tolerance) {
      check_close(found.loglik, loglik, tolerance);
      check_close(found.exits[p - 1], 1, tolerance);
      for (const double time : found.time) check_close(time, sample.mean() / p, tolerance);
    };
    const Model model = chain.model();
    check_statistics(expected_statistics(model, sample, EStep::uniformization, team), 1e-12);
    check_statistics(uniformization_statistics(model, sample, team), 1e-12);
    if (p < 9) check_statistics(runge_kutta_statistics(model, sample), 1e-8);
  }
}

TEST(the_discrete_e_step_counts_the_trials_of_a_geometric_time) {
  Model coin(1);
  coin.alpha[0] = 1, coin.exits[0] = 0.25;
  const Statistics found = discrete_statistics(coin, {{1, 1001}, {0.5, 0.5}});
  check_close(found.loglik, std::log(0.25) + 500 * std::log(0.75), 1e-13);
}

TEST(every_family_reaches_the_exponential_fit_on_any_number_of_threads) {
  SummarizedTrace trace;
  const std::vector<double> values = exponential_quantiles(40);
  trace.values.add(values, {}, 1);
  const double mean = Sample{values, std::vector(40, 1.0 / 40)}.mean();
  for (const Family family : {Family::acyclic, Family::coxian, Family::general,
                              Family::hyperexponential, Family::hyper_erlang}) {
    FitOptions options;
    options.family = family, options.most_phases = 3;
    const std::vector<Fit> alone = fit(trace, nullptr, options);
    options.threads = 3;
    const std::vector<Fit> shared = fit(trace, nullptr, options);
    check_close(alone[0].loglik, -1 - std::log(mean), 1e-12);
    check(alone[2].loglik >= alone[0].loglik - 1e-10 && alone[2].loglik == shared[2].loglik);
  }
}

TEST(a_censored_exponential_fit_divides_the_time_by_the_events) {
  SummarizedTrace trace;
  trace.values.add(std::vector{1.0, 2.0, 3.0}, {}, 1);
  trace.intervals = {{4, HUGE_VAL, 2}};
  for (const Method method : {Method::accelerated, Method::em, Method::em_runge_kutta}) {
    FitOptions options;
    options.method = method, options.tolerance = 1e-13;
    check_close(fit(trace, nullptr, options)[0].model.exits[0], 3. / 14, 1e-5);
  }
}

}  // namespace
}  // namespace phasetype::tests
