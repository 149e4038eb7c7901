#include "algebra/algebra.hpp"

#include <numbers>
#include <numeric>
#include <thread>

#include "distributions/gauss_legendre.hpp"
#include "sampling/alias_tables.hpp"
#include "tests/check.hpp"

namespace phasetype::tests {
namespace {

TEST(a_matrix_gives_the_closed_form_of_its_two_stages) {
  const SparseRows T{{0, 2, 3}, {{0, -1}, {1, 1}, {1, -2}}};
  const Distribution model = phase_type({1, 0}, T);
  check_close(model(Function::pdf, 3), 2 * (std::exp(-3) - std::exp(-6)), 1e-14);
  check_close(model(Function::logsf, 1e6), std::numbers::ln2 - 1e6, 1e-15);
  check_close(model(Function::ppf, 0.25), std::numbers::ln2, 1e-14);
  check_close(model.transform(1).real(), 1. / 3, 1e-15);
}

TEST(closures_of_exponentials_are_exponential) {
  const Distribution one = erlang(1, 1), two = erlang(1, 2);
  check_close(minimum({one, two})(Function::sf, 1), std::exp(-3), 1e-15);
  check_close(random_sum(two, negative_binomial(1, 0.25))(Function::sf, 4), std::exp(-2), 1e-14);
  check_close(residual(two, 7)(Function::sf, 1), std::exp(-2), 1e-14);
  check_close(equilibrium(scaled(one, 4)).moment(2), 32, 1e-14);
  for (Policy policy : {Policy::resume, Policy::restart}) {
    check_close(with_failures(one, 3, two, policy).moment(1), 2.5, 1e-14);
  }
}

TEST(a_large_maximum_has_the_harmonic_mean_and_can_be_walked) {
  const Distribution slowest = maximum(Distributions(12, erlang(1, 1)));
  check_close(slowest.moment(1), 86021. / 27720, 1e-13);
  const Distribution walked = random_sum(slowest, negative_binomial(1, 1));
  check_close(walked(Function::cdf, 2), std::pow(1 - std::exp(-2), 12), 1e-13);
}

TEST(discrete_closures_count_trials) {
  const Distribution coin = negative_binomial(1, 0.5);
  check_close(sum({coin, coin})(Function::pdf, 4), 3. / 16, 1e-15);
  check_close(maximum({coin, coin}).moment(1), 8. / 3, 1e-15);
  check_close(coin.factorial_moment(2), 4, 1e-15);
}

TEST(bad_arguments_throw) {
  check_refused([] { erlang(0, 1); }, "shape is 0");
  check_refused([] { sum({}); }, "at least one");
  check_refused([] { sum({erlang(1, 1), negative_binomial(1, 0.5)}); }, "cannot mix");
  check_refused([] { phase_type({1}, SparseRows{{0, 1}, {{3, -1}}}); }, "outside the matrix");
  check_refused([] { negative_binomial(1, 0.5)(Function::hazard, 1); }, "continuous");
}

TEST(quadrature_finds_a_narrow_peak) {
  Integral<Wide> integral([](double x) { return Wide::exp(-1e6 * (x - 0.3) * (x - 0.3)); });
  integral.add(0, 1);
  check_close(static_cast<double>(integral.refined()), std::sqrt(std::numbers::pi) / 1e3, 1e-13);
}

TEST(an_alias_table_picks_in_proportion) {
  const std::vector<double> weights{5, 0, 0.01, 3, 1.99};
  AliasTables tables;
  tables.add(numbered(weights));
  Stream stream({1, 2}, 0);
  std::vector<double> seen(weights.size());
  for (int i = 0; i < 1'000'000; ++i) ++seen[tables.pick(0, stream)];
  for (std::size_t i = 0; i < weights.size(); ++i) {
    check(std::abs(seen[i] - 1e5 * weights[i]) <= 5 * std::sqrt(1e5 * weights[i]));
  }
}

TEST(threads_share_a_model_and_draw_the_same_values) {
  const Distribution model = with_failures(coxian({3, 1}, {0.5}), 1, erlang(2, 4), Policy::resume);
  std::vector<std::vector<double>> draws(3, std::vector<double>(100'000));
  std::vector<std::thread> callers;
  for (int i = 0; i < 3; ++i)
    callers.emplace_back([&, i] { model.sample({7, 8}, draws[i], i + 1); });
  for (std::thread& caller : callers) caller.join();
  check(draws[0] == draws[1] && draws[0] == draws[2]);
  check_close(std::accumulate(draws[0].begin(), draws[0].end(), 0.0) / 1e5, 1.25, 0.02);
}

}  // namespace
}  // namespace phasetype::tests
