#pragma once

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace phasetype {

/// The calling thread and its helpers, for the length of one library call. No thread or lock
/// outlives the call, so concurrent callers share nothing and fork() is safe.
class Team {
 public:
  /// Task `index`, run by member `member` in [0, size()). A member runs one task at a time.
  using Task = std::function<void(std::size_t index, int member)>;

  explicit Team(int threads) : size_(threads < 1 ? 1 : threads) {}
  ~Team();

  int size() const { return size_; }

  /// Runs tasks 0..count-1, and rethrows the first exception of any of them.
  void run(std::size_t count, const Task& task);

  /// As run(), but each `work` is followed by its `merge`, and merges happen in index order:
  /// sums come out the same for every team size.
  void run_ordered(std::size_t count, const Task& work, const Task& merge);

 private:
  void hire(std::size_t helpers);
  void serve(int member, unsigned seen);
  void take_tasks(int member);
  void record_failure();
  void wait_for_helpers();

  const int size_;
  std::vector<std::thread> helpers_;
  std::mutex mutex_;
  std::condition_variable wake_, idle_;
  const Task* task_ = nullptr;  // null tells the helpers to leave
  std::size_t count_ = 0;
  std::atomic<std::size_t> next_{0}, busy_{0};
  std::atomic<unsigned> round_{0};
  std::atomic<bool> failed_{false};
  std::exception_ptr failure_;
};

}  // namespace phasetype
