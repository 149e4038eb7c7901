#pragma once

#include <optional>
#include <vector>

#include "arrivals/markovian_arrival_process.hpp"
#include "distributions/distribution.hpp"
#include "queues/kiefer_wolfowitz.hpp"
#include "queues/queue_size_census.hpp"
#include "traces/summary.hpp"

namespace phasetype {

/// What the customers of a simulation are drawn from.
struct Sources {
  Distribution gaps, service;
  std::optional<Distribution> patience;
  /// How many arrive together, one or more. `gaps` then lie between batches.
  std::optional<Distribution> batch;
  /// Whether to follow the number in the system too, which takes about as long again.
  bool with_census = false;
  /// If there is one, it gives the gaps.
  std::shared_ptr<const ArrivalProcess> process{};
};

/// Independent replications of one queue, which can be run further at any time. Each has random
/// streams of its own, so the thread count changes no bit, and its memory does not grow.
class Simulation {
 public:
  struct Replication {
    Station station;
    /// One for each source, so that a seed gives the same customers to any number of servers.
    std::array<Stream, 4> streams;
    double left_in_batch = 0;
    Summary waits{}, sojourns{};
    QueueSizeCensus census{};
    ArrivalProcess::Position position{};
  };

  /// With a schedule, the replications start at evenly spaced points of it.
  Simulation(Sources sources, const StationRules& rules, const Seed& seed, int replications);

  /// Shares so many more customers out among the replications. Unless they are `recorded`, they
  /// are a warm-up, which only changes the state of the queue.
  void advance(std::uint64_t customers, bool recorded, int threads);

  const std::vector<Replication>& replications() const { return replications_; }

 private:
  Sources sources_;
  std::vector<Replication> replications_;
};

}  // namespace phasetype
