#include <algorithm>

#include "bayes/incomplete_gamma.hpp"
#include "bayes/log_posterior.hpp"
#include "bayes/run_chains.hpp"
#include "tests/check.hpp"

namespace phasetype::tests {
namespace {

TEST(one_exponential_component_has_its_conjugate_posterior) {
  const bayes::Prior prior({1}, {1}, 3, 2, 1);
  const std::vector<bayes::Group> groups{{1, 0, 4}, {2, std::log(2), 1}};
  const auto records =
      bayes::sample(prior, bayes::ServiceData(groups), {}, {1, 10, 100, 1}, {1, 2}, 1, nullptr);
  check_close(records[0].expected_mean, (2. + 6) / (3 + 5 - 1), 1e-13);
}

TEST(chains_repeat_on_any_number_of_threads_and_find_two_far_groups) {
  const bayes::Prior prior(std::vector(6, 1.0), std::vector(6, 1.0), 1.1, 1, 0.01);
  std::vector<bayes::Group> groups;
  for (int i = 0; i < 43; ++i) {  // single values, small ties, and ties drawn as one multinomial
    const double time = (i < 20 ? 1 : 1000) * (1 + 0.01 * i);
    groups.push_back({time, std::log(time), i % 10 == 0 ? 300.0 : i % 3 == 0 ? 5.0 : 1.0});
  }
  for (const bool paper : {false, true}) {
    const auto run = [&](int threads) {
      return bayes::sample(prior, bayes::ServiceData(groups), {paper, true, true, !paper},
                           {3, 400, 100, 1}, {3, 4}, threads, nullptr);
    };
    const auto alone = run(1), shared = run(3);
    for (int chain = 0; chain < 3; ++chain) {
      check(alone[chain].means == shared[chain].means);
      check(paper || std::ranges::min(alone[chain].sizes) >= 2);
    }
  }
}

TEST(gamma_tails_have_their_closed_forms) {
  for (const double x : {1e-9, 0.3, 1.0, 2.5, 200.0}) {
    const auto tails = [&](double shape) {
      check_close(bayes::peak_of(shape).log, shape * std::log(shape) - shape - std::lgamma(shape),
                  1e-11);
      return bayes::gamma_tails(shape, bayes::peak_of(shape).log, x, std::log(x));
    };
    const double y = 1.5 * x;
    check_close(tails(1).below, -std::expm1(-x), 1e-11);
    check_close(tails(3).above, std::exp(-3 * x) * (1 + 3 * x + 4.5 * x * x), 1e-11);
    check_close(tails(1.5).above,
                std::erfc(std::sqrt(y)) + std::sqrt(y) * std::exp(-y) / std::tgamma(1.5), 1e-11);
  }
}

TEST(the_surface_has_the_derivatives_that_differences_give) {
  const bayes::Prior prior({1, 1, 1}, {2, 2, 2}, 1.5, 1, 0.05);
  std::vector<bayes::Group> groups;
  for (int i = 1; i < 30; ++i) groups.push_back({0.1 * i, std::log(0.1 * i), 1.0 + i % 4});
  bayes::LogPosterior posterior(
      prior, bayes::ServiceData(groups, {bayes::CensoredGroup::of(0, 0.5, 2),
                                         bayes::CensoredGroup::of(0.9, 1.2, 3),
                                         bayes::CensoredGroup::of(2, HUGE_VAL, 5)}));
  const auto slope_at = [&](int coordinate, double step) {
    bayes::RelaxedMixture parts{
        {-1, -0.5, 1.7, false}, {-2, 0, 60, false}, {-0.7, 0.7, 4.2, false}};
    bayes::RelaxedComponent& part = parts[coordinate / 3];
    if (coordinate % 3 == 0) part.log_weight += step;
    if (coordinate % 3 == 1) part.log_mean += step;
    if (coordinate % 3 == 2) part.shape *= std::exp(step);
    bayes::PosteriorDerivatives slope;
    posterior.evaluate(parts, slope);
    return slope;
  };
  const bayes::PosteriorDerivatives here = slope_at(0, 0);
  for (int i = 0; i < 9; ++i) {
    const bayes::PosteriorDerivatives less = slope_at(i, -1e-4), more = slope_at(i, 1e-4);
    check(std::abs((more.value - less.value) / 2e-4 - here.gradient[i]) < 1e-3);
    for (int j = 0; j <= i; ++j) {
      check(std::abs((less.gradient[j] - more.gradient[j]) / 2e-4 - here.information[9 * i + j]) <
            1e-3);
    }
  }
}

}  // namespace
}  // namespace phasetype::tests
