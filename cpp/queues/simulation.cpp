// The simulation of a first-come, first-served queue in independent replications. It draws the
// gaps, services and patience of a block of customers, and passes them to
// queues/kiefer_wolfowitz.cpp. Each replication adds its waits and sojourns to summaries, so its
// memory does not grow.

#include "queues/simulation.hpp"

#include <cfloat>

#include "runtime/refuse.hpp"
#include "runtime/thread_team.hpp"

namespace phasetype {
namespace {

/// Draws customers a block at a time, and serves them. One feeder serves one thread.
class Feeder {
 public:
  explicit Feeder(const Sources& sources)
      : gap_(sources.gaps.law()->sampler()),
        service_(sources.service.law()->sampler()),
        patience_(sources.patience ? sources.patience->law()->sampler() : nullptr),
        batch_(sources.batch ? sources.batch->law()->sampler() : nullptr),
        process_(sources.process.get()),
        with_census_(sources.with_census) {}

  void feed(Simulation::Replication& run, std::uint64_t customers, bool recorded) {
    for (std::uint64_t done = 0; done < customers; done += kBlock) {
      checkpoint();
      const auto count =
          static_cast<std::size_t>(std::min<std::uint64_t>(kBlock, customers - done));
      draw_gaps(run, count);
      for (std::size_t i = 0; i < count; ++i) services_[i] = service_->draw(run.streams[1]);
      const std::size_t limited = patience_ ? count : 0;
      for (std::size_t i = 0; i < limited; ++i) limits_[i] = patience_->draw(run.streams[2]);
      run.station.serve({{gaps_, count}, {services_, count}, {limits_, limited}}, waits_,
                        sojourns_);
      if (with_census_) run.census.follow({gaps_, count}, sojourns_);
      if (!recorded) continue;
      record(waits_, count, run.waits);
      record(sojourns_, count, run.sojourns);
    }
    if (!recorded) run.station.traffic = {}, run.census.time_with.clear();
  }

 private:
  static constexpr std::size_t kBlock = 1024;

  void draw_gaps(Simulation::Replication& run, std::size_t count) {
    if (process_ && !batch_) return process_->draw(run.position, run.streams[0], {gaps_, count});
    for (std::size_t i = 0; i < count; ++i) {
      if (run.left_in_batch > 0) {
        gaps_[i] = 0;
        --run.left_in_batch;
        continue;
      }
      if (process_) {
        process_->draw(run.position, run.streams[0], {&gaps_[i], 1});
      } else {
        gaps_[i] = gap_->draw(run.streams[0]);
      }
      if (batch_) run.left_in_batch = batch_->draw(run.streams[3]) - 1;
    }
  }

  /// Leaves out the NaN of the lost. Zeros are counted apart, which spares the summary a branch.
  static void record(double* times, std::size_t count, Summary& summary) {
    std::size_t positive = 0, zeros = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const double time = times[positive] = times[i];
      positive += time >= DBL_MIN;
      zeros += time < DBL_MIN;
    }
    const double zero = 0, weight = static_cast<double>(zeros);
    summary.scan(&zero, &weight, 1);
    if (summary.scan(times, nullptr, positive) < positive)
      refuse("the queue's times are too large for a double. Use another unit of time.");
  }

  std::unique_ptr<Sampler> gap_, service_, patience_, batch_;
  const ArrivalProcess* process_;
  bool with_census_;
  double gaps_[kBlock], services_[kBlock], limits_[kBlock], waits_[kBlock], sojourns_[kBlock];
};

}  // namespace

Simulation::Simulation(Sources sources, const StationRules& rules, const Seed& seed,
                       int replications)
    : sources_(std::move(sources)) {
  if (replications < 1) refuse("a simulation needs a replication.");
  for (int r = 0; r < replications; ++r) {
    StationRules own = rules;
    own.phase = rules.every * static_cast<double>(rules.servers.size()) * r / replications;
    const auto stream = [&](int source) { return Stream(seed, 4 * r + source); };
    replications_.push_back({Station(own), {stream(0), stream(1), stream(2), stream(3)}});
  }
}

void Simulation::advance(std::uint64_t customers, bool recorded, int threads) {
  const std::size_t count = replications_.size();
  Team team(threads);
  std::vector<std::unique_ptr<Feeder>> feeders(team.size());
  team.run(count, [&](std::size_t r, int member) {
    if (!feeders[member]) feeders[member] = std::make_unique<Feeder>(sources_);
    // Neighbours in the list would share a line of the cache.
    Replication run = std::move(replications_[r]);
    feeders[member]->feed(run, customers / count + (r < customers % count), recorded);
    replications_[r] = std::move(run);
  });
}

}  // namespace phasetype
