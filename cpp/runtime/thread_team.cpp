// The threads of one library call. Members take tasks from a shared counter. An idle member spins
// briefly and then sleeps. The first exception stops the other tasks, and is thrown again on the
// calling thread.

#include "runtime/thread_team.hpp"

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#ifdef __linux__
#include <pthread.h>
#include <sched.h>
#endif

#include "runtime/interrupt.hpp"

namespace phasetype {
namespace {

/// Rounds of a fit follow each other within microseconds, sooner than a sleeping thread wakes.
template <class Ready>
bool spin_briefly(Ready ready) {
  const auto until = std::chrono::steady_clock::now() + std::chrono::microseconds(300);
  do {
    for (int look = 0; look < 500; ++look) {
      if (ready()) return true;
    }
    std::this_thread::yield();
  } while (std::chrono::steady_clock::now() < until);
  return false;
}

/// Linux may queue a new thread behind its creator while another core sleeps, and takes longer than
/// a whole fit to move it. So it is sent elsewhere at once, and then allowed everywhere again.
void move_off_this_core([[maybe_unused]] std::thread& helper) {
#ifdef __linux__
  cpu_set_t allowed;
  const int here = sched_getcpu();
  if (here < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0) return;
  cpu_set_t others = allowed;
  CPU_CLR(here, &others);
  if (pthread_setaffinity_np(helper.native_handle(), sizeof others, &others) == 0)
    pthread_setaffinity_np(helper.native_handle(), sizeof allowed, &allowed);
#endif
}

}  // namespace

/// The tasks of one run(). Whoever counts `untaken` down from above zero owns a task, and may read
/// the rest until it counts `unfinished` down.
struct alignas(64) Team::Batch {
  const Task* task = nullptr;
  std::ptrdiff_t count = 0;
  std::atomic<std::ptrdiff_t> untaken{0}, unfinished{0};
};

struct Team::Crew {
  /// Those of the caller and of the side, and the side itself as a single task.
  enum { kOfCaller, kOfSide, kSide };
  Batch batches[3];
  std::vector<std::thread> helpers;
  std::mutex mutex;
  std::condition_variable changed;
  std::atomic<int> sleepers{0};
  std::atomic<bool> failed{false}, dismissed{false};
  std::exception_ptr failure;
  bool has_side = false;

  ~Crew() {
    dismissed = true;
    announce();
    for (std::thread& helper : helpers) helper.join();
  }

  void hire(std::size_t wanted) {
    try {
      while (helpers.size() < wanted) {
        helpers.emplace_back([this, member = static_cast<int>(helpers.size()) + 1] {
          const InterruptScope scope({}, &failed);
          work_until([&] { return dismissed.load(); }, member, kOfCaller, true);
        });
        move_off_this_core(helpers.back());
      }
    } catch (const std::system_error&) {
      // The system has no more threads to give. Those that we have reach the same result.
    }
  }

  void announce() {
    if (sleepers == 0) return;
    {
      const std::lock_guard lock(mutex);
    }
    changed.notify_all();
  }

  template <class Work>
  void attempt(Work work) {
    if (failed) return;
    try {
      checkpoint();
      work();
    } catch (...) {
      const std::lock_guard lock(mutex);
      if (!failure) failure = std::current_exception();
      failed = true;
      changed.notify_all();
    }
  }

  void post(Batch& batch, std::size_t count, const Task& task) {
    batch.task = &task;
    batch.unfinished = batch.count = static_cast<std::ptrdiff_t>(count);
    batch.untaken = batch.count;
    announce();
  }

  bool take(Batch& batch, int member) {
    if (batch.untaken <= 0) return false;
    const std::ptrdiff_t left = batch.untaken--;
    if (left <= 0) return false;
    attempt([&] { (*batch.task)(static_cast<std::size_t>(batch.count - left), member); });
    if (--batch.unfinished == 0) announce();
    return true;
  }

  /// It prefers the tasks of the batch `first`. Only an `idle` helper may become the side.
  template <class Done>
  void work_until(Done done, int member, int first, bool idle = false) {
    const auto roused = [&] {
      return done() || batches[kOfCaller].untaken > 0 || batches[kOfSide].untaken > 0 ||
             (idle && batches[kSide].untaken > 0);
    };
    while (!done()) {
      if ((idle && take(batches[kSide], member)) || take(batches[first], member) ||
          take(batches[1 - first], member) || spin_briefly(roused)) {
        continue;
      }
      for (bool awake = false; !awake;) {
        if (member == 0) attempt([] {});  // an interruption
        std::unique_lock lock(mutex);
        ++sleepers;
        awake = changed.wait_for(lock, std::chrono::milliseconds(member == 0 ? 20 : 1000), roused);
        --sleepers;
      }
    }
  }

  /// While a side runs, its failure or the caller's stays on record, and stops both.
  void rethrow() {
    if (!failed) return;
    if (has_side) throw Cancelled{};
    failed = false;
    std::rethrow_exception(std::exchange(failure, nullptr));
  }
};

Team::Team(int threads) : size_(std::max(threads, 1)) {}
Team::Team(Crew& crew, int size, int member) : size_(size), member_(member), crew_(&crew) {}
Team::~Team() = default;

Team::Crew& Team::crew() {
  if (crew_ == nullptr) crew_ = (own_ = std::make_unique<Crew>()).get();
  return *crew_;
}

void Team::run(std::size_t count, const Task& task) {
  if (size_ == 1 || count <= 1) {
    for (std::size_t index = 0; index < count; ++index) {
      if (index > 0) checkpoint();
      task(index, member_);
    }
    return;
  }
  Crew& all = crew();
  if (!all.has_side) all.hire(std::min<std::size_t>(size_, count) - 1);
  const int own = member_ == 0 ? Crew::kOfCaller : Crew::kOfSide;
  Batch& batch = all.batches[own];
  all.post(batch, count, task);
  all.work_until([&] { return batch.unfinished == 0; }, member_, own);
  all.rethrow();
}

void Team::run_ordered(std::size_t count, const Task& work, const Task& merge) {
  std::atomic<std::size_t> turn{0};
  run(count, [&](std::size_t index, int member) {
    work(index, member);
    while (turn != index && !spin_briefly([&] { return turn == index; })) {
      if (crew_->failed) return;
      checkpoint();
      std::this_thread::sleep_for(std::chrono::microseconds(100));
    }
    merge(index, member);
    turn = index + 1;
  });
}

void Team::run_beside(const std::function<void(Team&)>& side, const std::function<void()>& main) {
  constexpr int kMostHelpers = 15;  // a search has no work for more, and each takes time to start
  if (size_ > 1) crew().hire(std::min(size_ - 1, kMostHelpers));
  if (size_ == 1 || crew_->helpers.empty()) return side(*this), main();
  Crew& all = *crew_;
  const Task task = [&](std::size_t, int member) {
    Team view(all, size_, member);
    side(view);
  };
  Batch& batch = all.batches[Crew::kSide];
  all.has_side = true;
  all.post(batch, 1, task);
  all.attempt(main);
  all.work_until([&] { return batch.unfinished == 0; }, member_, Crew::kOfSide);
  all.has_side = false;
  all.rethrow();
}

void Team::await(const std::atomic<int>& progress, int wanted) {
  if (progress >= wanted) return;
  Crew& all = crew();
  all.work_until([&] { return progress >= wanted || all.failed; }, member_, Crew::kOfSide);
  all.rethrow();
}

void Team::raise(std::atomic<int>& progress) {
  ++progress;
  if (crew_ != nullptr) crew_->announce();
}

}  // namespace phasetype
