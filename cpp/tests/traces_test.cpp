#include "sampling/stream.hpp"
#include "tests/check.hpp"
#include "traces/summary.hpp"

namespace phasetype::tests {
namespace {

TEST(a_summary_keeps_the_moments_and_its_bits_on_any_number_of_threads) {
  Stream stream({5, 6}, 0);
  std::vector<double> values(2 * Summary::kChunk + 77);
  for (double& value : values) value = stream.exponential();
  Summary alone, shared;
  check(alone.add(values, {}, 1) == values.size() && shared.add(values, {}, 3) == values.size());
  check(alone.state() == shared.state());
  double exact = 0, found = 0;
  for (const double value : values) exact += value * value * value;
  for (const int level : {0, kFinestLevel}) {
    const Sample nodes = alone.nodes(level);
    found = 0;
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      found += nodes.weights[i] * std::pow(nodes.times[i], 3);
    }
    check_close(found, exact / static_cast<double>(values.size()), 1e-11);
  }
}

TEST(a_summary_stops_at_the_first_bad_value_wherever_it_lies) {
  for (const double bad : {-1.0, double{NAN}, HUGE_VAL}) {
    for (std::size_t size = 1; size < 300; size += 13) {
      std::vector<double> values(size, 2);
      values[size * 2 / 3] = bad;
      check(Summary().add(values, {}, 1) == size * 2 / 3);
      check(Summary().add(std::vector<double>(size, 2), values, 1) == size * 2 / 3);
    }
  }
}

TEST(summaries_of_far_apart_values_merge) {
  Summary small, large;
  small.add(std::vector{0.0, 1e-300}, {}, 1);
  large.add(std::vector{1e300}, std::vector{3.0}, 1);
  small.merge(Summary::from_state(large.state()));
  check(small.zero_weight() == 1 && small.positive_weight() == 4);
  check(small.smallest() == 1e-300 && small.largest() == 1e300);
  check_close(small.quantile(0.9), 1e300, 0.02);
}

TEST(a_damaged_state_is_refused_or_stays_within_its_bins) {
  Summary summary;
  summary.add(std::vector{1.0, 1.01, 1.1}, {}, 1);
  const std::vector<double> state = summary.state();
  int refused = 0;
  for (std::size_t at = 0; at < state.size(); ++at) {
    for (const double damage : {0.0, -1.0, 1e-310, 1e30, HUGE_VAL, double{NAN}}) {
      std::vector<double> damaged = state;
      damaged[at] = damage;
      try {
        const Summary loaded = Summary::from_state(damaged);
        check(loaded.nodes(kFinestLevel).size() <= state.size() / 2);
      } catch (const std::invalid_argument&) {
        ++refused;
      }
    }
  }
  check(refused > 0);
}

}  // namespace
}  // namespace phasetype::tests
