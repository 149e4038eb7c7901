#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <memory>

namespace phasetype {

/// The calling thread and its helpers, for the length of one library call. No thread or lock
/// outlives the call, so concurrent callers share nothing and fork() is safe.
class Team {
 public:
  /// Task `index`, run by member `member` in [0, size()). A member runs one task at a time.
  using Task = std::function<void(std::size_t index, int member)>;

  explicit Team(int threads);
  ~Team();

  int size() const { return size_; }

  /// Runs tasks 0..count-1, and rethrows the first exception of any of them.
  void run(std::size_t count, const Task& task);

  /// As run(), but each `work` is followed by its `merge`, and merges happen in index order:
  /// sums come out the same for every team size.
  void run_ordered(std::size_t count, const Task& work, const Task& merge);

  /// Runs `main` here and `side` on a helper, or before `main` if there is none. The side gets a
  /// team with the same members, and whoever is idle takes the tasks of either. `main` may wait
  /// for the side, but not the other way round.
  void run_beside(const std::function<void(Team&)>& side, const std::function<void()>& main);

  /// Takes tasks until another member has raised `progress` to `wanted`.
  void await(const std::atomic<int>& progress, int wanted);
  void raise(std::atomic<int>& progress);

 private:
  struct Crew;
  struct Batch;
  Team(Crew& crew, int size, int member);
  Crew& crew();

  const int size_, member_ = 0;
  std::unique_ptr<Crew> own_;
  Crew* crew_ = nullptr;
};

}  // namespace phasetype
