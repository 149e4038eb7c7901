#include "sampling/random_variates.hpp"
#include "tests/check.hpp"
#include "traces/censored_scan.hpp"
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

TEST(sorting_gives_each_kind_its_values_at_every_length) {
  for (const std::size_t size : {1, 63, 64, 65, 2047, 2049, 4200, 9001}) {
    // In turn: exact, right-censored by a flag, left-censored, and in an interval of its own.
    std::vector<double> values(size), upper(size);
    std::vector<float> above(size);
    std::vector<char> observed(size);
    for (std::size_t i = 0; i < size; ++i) {
      values[i] = i % 4 == 2 ? 0 : static_cast<double>(i + 1);
      upper[i] = i % 4 < 2 ? values[i] : 2 * values[i] + 1;
      above[i] = i % 4 == 0 ? 1e6f : HUGE_VALF;
      observed[i] = i % 4 != 1;
    }
    Columns columns;
    columns.count = size;
    columns.values = {reinterpret_cast<const char*>(values.data()), sizeof(double)};
    columns.upper = {reinterpret_cast<const char*>(upper.data()), sizeof(double)};
    columns.above = {reinterpret_cast<const char*>(above.data()), sizeof(float), Column::Type::f32};
    columns.observed = {observed.data(), 1, Column::Type::boolean};
    double weight = 0;
    check(is_sound(columns, weight) && weight == static_cast<double>(size));
    const Routed routed = sorted_blocks(columns, true, 1).at(0);
    const auto count_on = [&](std::array<double, 5> line) {
      const auto group = std::ranges::find(routed.groups, line, &ValueGroup::line);
      return group == routed.groups.end() ? 0 : group->summary.count();
    };
    check(routed.sound && routed.rows.size() == size / 4);
    check(count_on({}) == (size + 3) / 4 && count_on({0, 0, 0, 1, -1}) == (size + 3) / 4);
    check(count_on({0, 1, HUGE_VAL, 0, 1}) == (size + 2) / 4);
    check(count_on({0, 0, 0, 1, 1}) == (size + 1) / 4);
    upper.back() = -1;
    check(!is_sound(columns, weight));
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
