#include <algorithm>

#include "bayes/sampler.hpp"
#include "tests/check.hpp"

namespace phasetype::tests {
namespace {

TEST(one_exponential_component_has_its_conjugate_posterior) {
  const bayes::Prior prior({1}, {1}, 3, 2, 1);
  const std::vector<bayes::Group> groups{{1, 0, 4}, {2, std::log(2), 1}};
  const auto records = bayes::sample(prior, groups, {}, {1, 10, 100, 1}, {1, 2}, 1, nullptr);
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
      return bayes::sample(prior, groups, {paper}, {3, 400, 100, 1}, {3, 4}, threads, nullptr);
    };
    const auto alone = run(1), shared = run(3);
    for (int chain = 0; chain < 3; ++chain) {
      check(alone[chain].means == shared[chain].means);
      check(paper || std::ranges::min(alone[chain].sizes) >= 2);
    }
  }
}

}  // namespace
}  // namespace phasetype::tests
