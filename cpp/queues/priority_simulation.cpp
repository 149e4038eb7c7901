// The simulation of a priority queue with Poisson arrivals. The classes arrive as one stream of
// their total rate, and each customer belongs to a class with the probability of its share of that
// rate. queues/priority_station.cpp serves them. Each replication keeps a summary of the waits and
// one of the sojourns for each class.

#include "queues/priority_simulation.hpp"

#include <cfloat>
#include <numeric>

#include "runtime/refuse.hpp"
#include "runtime/thread_team.hpp"

namespace phasetype {
namespace {

constexpr std::uint64_t kArrivalsPerBlock = 2048;
/// In one replication. 32 such lines take a gigabyte.
constexpr std::size_t kMaxPriorityLine = 1'000'000;

[[noreturn]] void refuse_priority_times() {
  refuse("the queue's times are too large for a double. Use another unit of time.");
}

/// Zeros are counted apart, which spares the summary a branch.
void summarize_departed(std::vector<double>& times, Summary& summary) {
  std::size_t positive = 0;
  for (const double time : times) {
    times[positive] = time;
    positive += !(time < DBL_MIN);
  }
  const double zero = 0, zeros = static_cast<double>(times.size() - positive);
  summary.scan(&zero, &zeros, 1);
  if (summary.scan(times.data(), nullptr, positive) < positive) refuse_priority_times();
}

}  // namespace

PrioritySimulation::PrioritySimulation(const std::vector<double>& rates,
                                       std::vector<Distribution> services, std::size_t servers,
                                       bool preemptive, const Seed& seed, int replications)
    : rates_(rates.size()), services_(std::move(services)) {
  if (rates.empty() || rates.size() != services_.size() || servers == 0 || replications < 1)
    refuse("a simulation needs a server, a replication, and a rate and a service for each class.");
  if (rates.size() > PriorityStation::kMaxClasses)
    refuse<LimitError>("a simulation takes ", PriorityStation::kMaxClasses, " classes at most.");
  std::partial_sum(rates.begin(), rates.end(), rates_.begin());
  if (!(std::ranges::min(rates) > 0 && rates_.back() < HUGE_VAL))
    refuse("the rates must be positive, with a finite sum.");
  for (int r = 0; r < replications; ++r) {
    replications_.push_back({PriorityStation(rates.size(), servers, preemptive),
                             Stream(seed, 2 * r), Stream(seed, 2 * r + 1),
                             std::vector<ClassRecord>(rates.size())});
  }
}

void PrioritySimulation::feed(PriorityReplication& run, const Samplers& samplers,
                              std::uint64_t customers, bool recorded) const {
  const std::size_t classes = rates_.size();
  const double mean_gap = 1 / rates_.back();
  std::vector<Departures> left(classes);
  std::vector<double> work(classes);
  double time = 0;
  for (std::uint64_t done = 0; done < customers; done += kArrivalsPerBlock) {
    checkpoint();
    for (std::uint64_t i = std::min(kArrivalsPerBlock, customers - done); i > 0; --i) {
      const double gap = run.arrivals.exponential() * mean_gap;
      const double pick = run.arrivals.uniform() * rates_.back();
      int rank = 0;
      for (std::size_t k = 0; k + 1 < classes; ++k) rank += pick >= rates_[k];
      const double service = samplers[rank]->draw(run.services);
      run.station.arrive(gap, rank, service, left);
      work[rank] += service;
      time += gap;
    }
    if (!(time < HUGE_VAL)) refuse_priority_times();
    if (run.station.waiting() > kMaxPriorityLine) {
      refuse<LimitError>("over 1,000,000 customers were waiting at once, which is the limit of a ",
                         "simulation with priorities. Simulate 10,000,000 customers or fewer.");
    }
    for (std::size_t k = 0; k < classes; ++k) {
      if (recorded && !left[k].waits.empty()) {
        summarize_departed(left[k].waits, run.records[k].waits);
        summarize_departed(left[k].sojourns, run.records[k].sojourns);
      }
      left[k].waits.clear();
      left[k].sojourns.clear();
    }
  }
  if (!recorded) return;
  for (std::size_t k = 0; k < classes; ++k) run.records[k].work += work[k];
  run.time += time;
}

void PrioritySimulation::advance(std::uint64_t customers, bool recorded, int threads) {
  const std::size_t count = replications_.size();
  Team team(threads);
  std::vector<Samplers> samplers(team.size());
  team.run(count, [&](std::size_t r, int member) {
    for (std::size_t k = samplers[member].size(); k < services_.size(); ++k)
      samplers[member].push_back(services_[k].law()->sampler());
    // Neighbours in the list would share a line of the cache.
    PriorityReplication run = std::move(replications_[r]);
    feed(run, samplers[member], customers / count + (r < customers % count), recorded);
    replications_[r] = std::move(run);
  });
}

}  // namespace phasetype
