#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <vector>

namespace phasetype {

/// Instants, the earliest on top. std::priority_queue cannot replace its top in one pass.
/// A few are kept sorted, which is also a heap, and can be updated without a branch.
class MinHeap {
 public:
  std::size_t size() const { return times_.size(); }
  double top() const { return times_.front(); }

  void push(double time) {
    times_.push_back(sorted_ && size() < kFew ? HUGE_VAL : time);
    sorted_ = sorted_ && size() <= kFew;
    if (!sorted_) return void(std::ranges::push_heap(times_, std::greater{}));
    for (std::size_t i = size() - 1; i > 0; --i) times_[i] = median(times_[i - 1], time, times_[i]);
    times_[0] = std::min(times_[0], time);
  }

  /// `time` is not before the top, but for rounding.
  void replace_top(double time) {
    double* const heap = times_.data();
    const std::size_t count = times_.size();
    if (sorted_) {
      for (std::size_t i = 0; i + 1 < count; ++i) heap[i] = median(heap[i], time, heap[i + 1]);
      heap[count - 1] = std::max(heap[count - 1], time);
      return;
    }
    std::size_t at = 0;
    for (std::size_t child = 1; child < count; child = 2 * at + 1) {
      child += heap[std::min(child + 1, count - 1)] < heap[child];
      if (time <= heap[child]) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = time;
  }

  void drop_until(double time) {
    while (!times_.empty() && top() <= time) {
      const double last = times_.back();
      times_.pop_back();
      if (!times_.empty()) replace_top(last);
    }
  }

  void subtract(double time) {
    for (double& each : times_) each -= time;
  }

 private:
  static constexpr std::size_t kFew = 32;

  static double median(double low, double x, double high) {
    return std::min(std::max(low, x), high);
  }

  std::vector<double> times_;
  bool sorted_ = true;
};

}  // namespace phasetype
