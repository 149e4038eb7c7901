#include "bayes/values.hpp"

#include <algorithm>
#include <cmath>

namespace phasetype::bayes {

Values::Values(std::vector<Group> ascending) : groups(std::move(ascending)) {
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
  if (count == 0) return;
  log_centre = log_sum / count;
  for (const Group& group : groups)
    log_spread += group.count * std::pow(group.log_time - log_centre, 2);
  log_spread = std::sqrt(log_spread / count);
}

CountedTimes Values::view() const {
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

Values Values::thinned(double size, Stream& stream) const {
  std::vector<Group> chosen;
  double carried = stream.uniform();
  for (const Group& group : groups) {
    carried += group.count * size / count;
    const double copies = std::floor(carried);
    if (copies > 0) chosen.push_back({group.time, group.log_time, copies});
    carried -= copies;
  }
  return Values(std::move(chosen));
}

}  // namespace phasetype::bayes
