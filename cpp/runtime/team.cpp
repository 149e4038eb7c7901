#include "runtime/team.hpp"

#include <algorithm>
#include <chrono>
#include <system_error>
#include <utility>

#include "runtime/interrupt.hpp"

namespace phasetype {
namespace {

/// Rounds of a fit follow each other within microseconds, sooner than a sleeping thread wakes.
template <class Ready>
bool spin_briefly(Ready ready) {
  const auto until = std::chrono::steady_clock::now() + std::chrono::microseconds(300);
  while (!ready()) {
    if (std::chrono::steady_clock::now() > until) return false;
    std::this_thread::yield();
  }
  return true;
}

}  // namespace

Team::~Team() {
  {
    const std::lock_guard lock(mutex_);
    task_ = nullptr;
    ++round_;
  }
  wake_.notify_all();
  for (std::thread& helper : helpers_) helper.join();
}

void Team::hire(std::size_t helpers) {
  try {
    while (helpers_.size() < helpers) {
      helpers_.emplace_back(&Team::serve, this, static_cast<int>(helpers_.size()) + 1,
                            round_.load());
    }
  } catch (const std::system_error&) {
    // The system has no more threads to give. Those that we have reach the same result.
  }
}

void Team::serve(int member, unsigned seen) {
  const InterruptScope scope({}, &failed_);
  for (;; ++seen) {
    const auto called = [&] { return round_.load() != seen; };
    if (!spin_briefly(called)) {
      std::unique_lock lock(mutex_);
      wake_.wait(lock, called);
    }
    if (task_ == nullptr) return;
    take_tasks(member);
    const std::lock_guard lock(mutex_);
    if (--busy_ == 0) idle_.notify_one();
  }
}

void Team::take_tasks(int member) {
  try {
    for (std::size_t index = next_++; index < count_ && !failed_; index = next_++) {
      checkpoint();
      (*task_)(index, member);
    }
  } catch (...) {
    record_failure();
  }
}

void Team::record_failure() {
  const std::lock_guard lock(mutex_);
  if (!failure_) failure_ = std::current_exception();
  failed_ = true;
}

void Team::wait_for_helpers() {
  const auto idle = [&] { return busy_.load() == 0; };
  if (spin_briefly(idle)) return;
  for (;;) {
    {
      std::unique_lock lock(mutex_);
      if (idle_.wait_for(lock, std::chrono::milliseconds(20), idle)) return;
    }
    try {
      if (!failed_) checkpoint();
    } catch (...) {
      record_failure();
    }
  }
}

void Team::run(std::size_t count, const Task& task) {
  if (size_ == 1 || count <= 1) {
    for (std::size_t index = 0; index < count; ++index) {
      if (index > 0) checkpoint();
      task(index, 0);
    }
    return;
  }
  hire(std::min<std::size_t>(size_, count) - 1);
  {
    const std::lock_guard lock(mutex_);
    task_ = &task;
    count_ = count;
    next_ = 0;
    busy_ = helpers_.size();
    ++round_;
  }
  wake_.notify_all();
  take_tasks(0);
  wait_for_helpers();
  if (failed_.exchange(false)) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void Team::run_ordered(std::size_t count, const Task& work, const Task& merge) {
  std::atomic<std::size_t> turn{0};
  run(count, [&](std::size_t index, int member) {
    work(index, member);
    while (!spin_briefly([&] { return turn.load() == index; })) {
      if (failed_) return;
      checkpoint();
      std::this_thread::sleep_for(std::chrono::microseconds(100));
    }
    merge(index, member);
    turn = index + 1;
  });
}

}  // namespace phasetype
