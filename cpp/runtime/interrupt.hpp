#pragma once

#include <atomic>
#include <chrono>
#include <functional>

namespace phasetype {

/// Thrown by checkpoint() in a helper thread whose team has already failed.
struct Cancelled {};

/// While one is alive, checkpoint() on its thread calls `poll` about 20 times a second.
/// `poll` stops the computation by throwing.
class InterruptScope {
 public:
  explicit InterruptScope(std::function<void()> poll, const std::atomic<bool>* cancelled = nullptr);
  ~InterruptScope();
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;

 private:
  friend void checkpoint();

  std::function<void()> poll_;
  const std::atomic<bool>* cancelled_;
  std::chrono::steady_clock::time_point last_poll_;
  InterruptScope* outer_;
};

/// A place where a long loop may be abandoned. It costs one reading of the clock.
void checkpoint();

/// Calls checkpoint() about once a millisecond, for loops whose steps can be very short.
class Pacer {
 public:
  void advance(double operations) {
    done_ += operations;
    if (done_ < 1e6) return;
    done_ = 0;
    checkpoint();
  }

 private:
  double done_ = 0;
};

}  // namespace phasetype
