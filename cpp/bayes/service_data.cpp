// The observed service times, in the layout of simd/gibbs_allocation.hpp. An Erlang likelihood
// depends on a group of values only through their number, their mean and the mean of their
// logarithms, so ties and close values are held as groups. The burn-in uses a thinned copy, and the
// search of modes a pooled one.
//
// Shapes: the times, their logarithms and the counts have one entry a group, padded to a multiple
// of kMaxLanes. `terms` has four entries a group.

#include "bayes/service_data.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace phasetype::bayes {

namespace {

/// How wide a pool may be at each group, in logarithms. Where `most` values crowd, a sharp
/// component may lie, and its flanks need narrow pools too. So widths grow only slowly from there.
std::vector<double> graded_widths(const std::vector<Group>& groups, double most, double widest) {
  constexpr double kGrade = 0.25;
  std::vector<double> widths(groups.size(), widest);
  double held = 0;
  for (std::size_t first = 0, end = 0; first < groups.size(); held -= groups[first++].count) {
    while (end < groups.size() && (end == first || held < most)) held += groups[end++].count;
    if (held < most) break;
    const double span = groups[end - 1].log_time - groups[first].log_time;
    double& width = widths[(first + end) / 2];
    width = std::min(width, std::max(span, widest / std::sqrt(held)));
  }
  const auto grade = [&](std::size_t to, std::size_t from) {
    const double distance = std::abs(groups[to].log_time - groups[from].log_time);
    widths[to] = std::min(widths[to], widths[from] + kGrade * distance);
  };
  for (std::size_t j = 1; j < groups.size(); ++j) grade(j, j - 1);
  for (std::size_t j = groups.size(); j > 1; --j) grade(j - 2, j - 1);
  return widths;
}

}  // namespace

ServiceData::ServiceData(std::vector<Group> ascending, std::vector<CensoredGroup> hidden)
    : groups(std::move(ascending)), intervals(std::move(hidden)) {
  std::vector<Group> by_count = groups;
  std::ranges::stable_sort(by_count, std::greater{}, &Group::count);
  while (by_count.size() % kMaxLanes != 0)
    by_count.push_back({by_count[0].time, by_count[0].log_time, 0});
  for (const Group& group : by_count) {
    times.push_back(group.time);
    log_times.push_back(group.log_time);
    counts.push_back(group.count);
    const double used = group.count > 0;
    terms.insert(terms.end(), {used, used * group.time, used * group.log_time, 0});
    count += group.count;
    sum += group.count * group.time;
    log_sum += group.count * group.log_time;
  }
  while (first_small < counts.size() && counts[first_small] > kMaxCopies) first_small += kMaxLanes;
  const auto log_end = [](const CensoredGroup& interval) {
    return interval.upper < HUGE_VAL ? interval.log_upper
           : interval.lower > 0      ? interval.log_lower
                                     : 0;
  };
  log_centre = log_sum;
  for (const CensoredGroup& interval : intervals) {
    censored += interval.count, log_centre += interval.count * log_end(interval);
  }
  if (total() == 0) return;
  log_centre /= total();
  for (const Group& group : groups)
    log_spread += group.count * std::pow(group.log_time - log_centre, 2);
  for (const CensoredGroup& interval : intervals)
    log_spread += interval.count * std::pow(log_end(interval) - log_centre, 2);
  log_spread = std::sqrt(log_spread / total());
}

CountedTimes ServiceData::view() const {
  std::size_t first_single = 0;
  while (first_single < counts.size() && counts[first_single] > 1) first_single += kMaxLanes;
  return {times.data(),
          log_times.data(),
          counts.data(),
          terms.data(),
          times.size(),
          first_single,
          groups.size() / kMaxLanes * kMaxLanes};
}

ServiceData ServiceData::thinned(double size, Stream& stream) const {
  double carried = stream.uniform();
  const auto choose = [&](const auto& all) {
    std::decay_t<decltype(all)> chosen;
    for (auto each : all) {
      carried += each.count * size / total();
      carried -= each.count = std::floor(carried);
      if (each.count > 0) chosen.push_back(each);
    }
    return chosen;
  };
  std::vector<Group> exact = choose(groups);
  return ServiceData(std::move(exact), choose(intervals));
}

ServiceData ServiceData::pooled(double fineness) const {
  const double most = count / 200 / fineness, side = 0.15 / fineness;
  std::vector<Group> pools;
  const std::vector<double> widths = graded_widths(groups, most, 0.06 / fineness);
  double start = 0;
  for (std::size_t j = 0; j < groups.size(); ++j) {
    const Group& group = groups[j];
    if (pools.empty() || pools.back().count + group.count > most ||
        group.log_time > start + widths[j]) {
      pools.push_back(group), start = group.log_time;
      continue;
    }
    Group& pool = pools.back();
    const double share = group.count / (pool.count += group.count);
    pool.time = std::lerp(pool.time, group.time, share);
    pool.log_time = std::lerp(pool.log_time, group.log_time, share);
  }
  std::map<std::pair<double, double>, CensoredGroup> cells;
  for (const CensoredGroup& interval : intervals) {
    CensoredGroup& cell =
        cells[{std::floor(interval.log_lower / side), std::floor(interval.log_upper / side)}];
    cell.lower += interval.count * interval.lower, cell.upper += interval.count * interval.upper;
    cell.count += interval.count;
  }
  std::vector<CensoredGroup> merged;
  for (const auto& [key, cell] : cells) {
    merged.push_back(
        CensoredGroup::of(cell.lower / cell.count, cell.upper / cell.count, cell.count));
  }
  return ServiceData(std::move(pools), std::move(merged));
}

}  // namespace phasetype::bayes
