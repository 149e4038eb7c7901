#pragma once

#include <span>
#include <vector>

#include "queues/min_heap.hpp"

namespace phasetype {

/// How long the system held each number of customers.
class QueueSizeCensus {
 public:
  /// Takes the next customers. One whose sojourn is NaN was lost.
  void follow(std::span<const double> gaps, const double* sojourns) {
    double clock = 0;
    const auto pass_until = [&](double instant) {
      if (departures_.size() >= time_with.size()) time_with.resize(departures_.size() + 1);
      time_with[departures_.size()] += std::max(instant - clock, 0.0);
      clock = std::max(clock, instant);
    };
    for (std::size_t i = 0; i < gaps.size(); ++i) {
      const double arrival = clock + gaps[i];
      while (departures_.size() > 0 && departures_.top() <= arrival) {
        pass_until(departures_.top());
        departures_.drop_until(clock);
      }
      pass_until(arrival);
      if (sojourns[i] > 0) departures_.push(arrival + sojourns[i]);
    }
    departures_.subtract(clock);
  }

  std::vector<double> time_with;

 private:
  MinHeap departures_;
};

}  // namespace phasetype
