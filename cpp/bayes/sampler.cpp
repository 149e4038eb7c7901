#include "bayes/sampler.hpp"

#include <algorithm>

#include "runtime/team.hpp"
#include "runtime/underflow.hpp"

namespace phasetype::bayes {
namespace {

/// A chain with its place in the schedule. The alignment keeps threads off each other's lines.
class alignas(128) Run {
 public:
  Run(const Prior& prior, const std::shared_ptr<const Values>& values, Moves moves,
      const Schedule& schedule, Stream stream)
      : chain(prior, values, moves, stream), values_(values), schedule_(schedule) {}

  void advance_to(std::int64_t end) {
    const UnderflowMode mode(Underflow::to_zero);
    Pacer pacer;
    for (; done_ < end; ++done_) {
      if (done_ == next_stage_) admit_values();
      if (done_ == schedule_.burn_in) chain.tallies() = {};
      chain.sweep();
      if (done_ >= schedule_.burn_in) note();
      pacer.advance(2000 + 100.0 * static_cast<double>(chain.values().times.size()));
    }
    record.tallies = chain.tallies();
  }

  Chain chain;
  Record record;

 private:
  /// The first half of the burn-in sees a growing share of a long trace. A chain moves freely
  /// while the values are few, and so is seldom caught in the mode nearest to its start.
  void admit_values() {
    constexpr double kFirstSize = 100, kGrowth = 1.3;
    const double stages = std::ceil(std::log(values_->count / kFirstSize) / std::log(kGrowth));
    const auto length = stages > 0 ? schedule_.burn_in / static_cast<std::int64_t>(2 * stages) : 0;
    const double stage = length > 0 ? static_cast<double>(done_ / length) : stages;
    if (stage >= stages) return chain.observe(values_);
    const double size = kFirstSize * std::pow(kGrowth, stage);
    chain.observe(std::make_shared<const Values>(values_->thinned(size, chain.stream())));
    next_stage_ += length;
  }

  void note() {
    record.expected_mean += chain.expected_mean() / static_cast<double>(schedule_.sweeps);
    if ((done_ - schedule_.burn_in + 1) % schedule_.thin != 0) return;
    record.sizes.push_back(size_of(chain.mixture()));
    record.logliks.push_back(chain.loglik());
    for (const Component& component : chain.mixture()) {
      record.weights.push_back(component.weight);
      record.means.push_back(component.mean);
      record.shapes.push_back(component.shape);
    }
  }

  std::shared_ptr<const Values> values_;
  Schedule schedule_;
  std::int64_t done_ = 0, next_stage_ = 0;
};

}  // namespace

std::vector<Record> sample(const Prior& prior, std::vector<Group> groups, Moves moves,
                           const Schedule& schedule, const Seed& seed, int threads,
                           const Report& report) {
  const auto values = std::make_shared<const Values>(std::move(groups));
  std::vector<std::unique_ptr<Run>> runs(schedule.chains);
  Team team(threads);
  team.run(runs.size(), [&](std::size_t i, int) {
    runs[i] = std::make_unique<Run>(prior, values, moves, schedule, Stream(seed, i));
  });
  const std::int64_t total = schedule.burn_in + schedule.sweeps;
  const auto size = static_cast<std::int64_t>(values->times.size());
  const std::int64_t round = report ? 1 + 2'000'000 / (100 + size) : total;
  for (std::int64_t done = 0; done < total;) {
    done = std::min(done + round, total);
    team.run(runs.size(), [&](std::size_t i, int) { runs[i]->advance_to(done); });
    if (report) report(done, size_of(runs[0]->chain.mixture()), runs[0]->chain.loglik());
  }
  std::vector<Record> records;
  for (const auto& run : runs) records.push_back(std::move(run->record));
  return records;
}

}  // namespace phasetype::bayes
