#pragma once

#include <vector>

#include "distributions/distribution.hpp"
#include "queues/priority_station.hpp"
#include "traces/summary.hpp"

namespace phasetype {

/// Independent replications of a priority queue with Poisson arrivals, which can be run further at
/// any time. Each has random streams of its own, so the thread count changes no bit. A customer is
/// recorded on leaving, which in equilibrium favours neither long nor short times.
class PrioritySimulation {
 public:
  struct ClassRecord {
    Summary waits{}, sojourns{};
    /// The sum of the services that arrived.
    double work = 0;
  };
  struct PriorityReplication {
    PriorityStation station;
    Stream arrivals, services;
    /// One for each class.
    std::vector<ClassRecord> records;
    double time = 0;
  };

  /// One rate and one service for each class, the highest first.
  PrioritySimulation(const std::vector<double>& rates, std::vector<Distribution> services,
                     std::size_t servers, bool preemptive, const Seed& seed, int replications);

  /// Shares so many more arrivals out among the replications. Unless they are `recorded`, they are
  /// a warm-up, which only changes the state of the queue.
  void advance(std::uint64_t customers, bool recorded, int threads);

  const std::vector<PriorityReplication>& replications() const { return replications_; }

 private:
  using Samplers = std::vector<std::unique_ptr<Sampler>>;

  void feed(PriorityReplication& run, const Samplers& samplers, std::uint64_t customers,
            bool recorded) const;

  /// The rate of each class together with those above it.
  std::vector<double> rates_;
  std::vector<Distribution> services_;
  std::vector<PriorityReplication> replications_;
};

}  // namespace phasetype
