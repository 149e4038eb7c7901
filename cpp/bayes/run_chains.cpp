// The schedule of the Markov chains. In the first half of the burn-in, each chain sees a growing
// share of the values. In the second half the chains stop four times to search for modes, and pool
// what they found. After the burn-in the proposal of the leaps is fixed, and every `thin`-th sweep
// is recorded. A sweep itself is in bayes/gibbs_reversible_jump.cpp.

#include "bayes/run_chains.hpp"

#include <algorithm>

#include "bayes/mode_search.hpp"
#include "runtime/thread_team.hpp"
#include "runtime/underflow.hpp"

namespace phasetype::bayes {
namespace {

/// The searches of the burn-in. The first is each chain's own, and the others widen what all found.
constexpr int kSearches = 4;
constexpr std::int64_t kSweepsPerLeap = 3, kVisitsKept = 100;

/// The sweeps that come before a search. The searches divide the second half of the burn-in.
std::int64_t sweeps_before(int search, const Schedule& schedule) {
  return schedule.burn_in / 2 + search * (schedule.burn_in / (2 * kSearches));
}

/// In the nominal nanoseconds of LogPosterior::work().
double work_of_sweep(const ServiceData& values, int size) {
  double work = 3000 + 60.0 * size * static_cast<double>(values.intervals.size());
  for (const Group& group : values.groups)
    work += 1.5 * size + 2 * std::min<double>(group.count, kMaxCopies);
  return work;
}

/// A chain with its place in the schedule. The alignment keeps threads off each other's lines.
class alignas(128) ScheduledChain {
 public:
  ScheduledChain(const Prior& prior, const std::shared_ptr<const ServiceData>& values, Moves moves,
                 const Schedule& schedule, Stream stream)
      : chain(prior, values, moves, stream), prior_(prior), values_(values), schedule_(schedule) {}

  /// Returns `proposal` with the modes that this chain finds from where it is. The chain goes on
  /// from one of them after its own search, and later if it is caught in a negligible mode.
  LeapProposal search(int number, LeapProposal proposal) {
    const UnderflowMode mode(Underflow::to_zero);
    const int size = proposal.modes().empty() ? size_of(chain.mixture())
                                              : static_cast<int>(proposal.modes()[0].parts.size());
    const double work =
        std::min(static_cast<double>(schedule_.burn_in), 1e6) * work_of_sweep(*values_, size);
    ModeSearch search(prior_, *values_, chain.stream());
    if (number == 0) search.anneal(chain.mixture(), work, proposal);
    const bool stays = number > 0 && search.widen(visited_, work / (kSearches - 1), proposal);
    if (!proposal.modes().empty()) {
      if (number == 0) own_log_mass_ = proposal.modes()[0].log_mass;
      if (!stays) chain.restart(mixture_of(proposal.choose(chain.stream()).parts));
    }
    visited_.clear();
    return proposal;
  }

  void advance_to(std::int64_t end, const LeapProposal& proposal) {
    const UnderflowMode mode(Underflow::to_zero);
    Pacer pacer;
    for (; done_ < end; ++done_) {
      if (done_ == next_stage_) admit_values();
      if (done_ == schedule_.burn_in) chain.tallies() = {};
      chain.sweep();
      if (!proposal.modes().empty()) leap(proposal);
      if (done_ >= schedule_.burn_in) note();
      pacer.advance(2000 + 100.0 * static_cast<double>(chain.values().times.size() +
                                                       10 * chain.values().intervals.size()));
    }
    record.tallies = chain.tallies();
    if (!proposal.modes().empty()) record.search_missed = own_log_mass_ < proposal.floor();
  }

  ReversibleJumpChain chain;
  ChainRecord record;

 private:
  /// The first half of the burn-in sees a growing share of a long trace. A chain moves freely
  /// while the values are few, and so is seldom caught in the mode nearest to its start.
  void admit_values() {
    constexpr double kFirstSize = 100, kGrowth = 1.3;
    const double stages = std::ceil(std::log(values_->total() / kFirstSize) / std::log(kGrowth));
    const auto length = stages > 0 ? schedule_.burn_in / static_cast<std::int64_t>(2 * stages) : 0;
    const double stage = length > 0 ? static_cast<double>(done_ / length) : stages;
    if (stage >= stages) return chain.observe(values_);
    const double size = kFirstSize * std::pow(kGrowth, stage);
    chain.observe(std::make_shared<const ServiceData>(values_->thinned(size, chain.stream())));
    next_stage_ += length;
  }

  void leap(const LeapProposal& proposal) {
    if (done_ % kSweepsPerLeap == 0) chain.leap(proposal);
    const std::int64_t spacing = 1 + schedule_.burn_in / (2 * kSearches * kVisitsKept);
    if (done_ < schedule_.burn_in && done_ % spacing == 0) visited_.push_back(chain.mixture());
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

  const Prior& prior_;
  std::shared_ptr<const ServiceData> values_;
  Schedule schedule_;
  std::vector<ErlangMixture> visited_;
  double own_log_mass_ = -HUGE_VAL;
  std::int64_t done_ = 0, next_stage_ = 0;
};

}  // namespace

std::vector<ChainRecord> sample(const Prior& prior, ServiceData given, Moves moves,
                                const Schedule& schedule, const Seed& seed, int threads,
                                const Report& report) {
  const auto values = std::make_shared<const ServiceData>(std::move(given));
  std::vector<std::unique_ptr<ScheduledChain>> runs(schedule.chains);
  Team team(threads);
  team.run(runs.size(), [&](std::size_t i, int) {
    runs[i] = std::make_unique<ScheduledChain>(prior, values, moves, schedule, Stream(seed, i));
  });
  const std::int64_t total = schedule.burn_in + schedule.sweeps;
  const auto size = static_cast<std::int64_t>(values->times.size() + 10 * values->intervals.size());
  const std::int64_t round = report ? 1 + 2'000'000 / (100 + size) : total;
  LeapProposal proposal(prior, values->total());
  int searched = moves.leaps ? 0 : kSearches;
  for (std::int64_t done = 0; done < total;) {
    for (; searched < kSearches && done == sweeps_before(searched, schedule); ++searched) {
      const LeapProposal known = proposal;
      std::vector<LeapProposal> found(team.size(), known);
      team.run_ordered(
          runs.size(),
          [&](std::size_t i, int member) { found[member] = runs[i]->search(searched, known); },
          [&](std::size_t, int member) {
            for (const Mode& mode : found[member].modes()) proposal.add(mode);
          });
    }
    done = std::min(done + round, searched < kSearches ? sweeps_before(searched, schedule) : total);
    team.run(runs.size(), [&](std::size_t i, int) { runs[i]->advance_to(done, proposal); });
    if (report) report(done, size_of(runs[0]->chain.mixture()), runs[0]->chain.loglik());
  }
  std::vector<ChainRecord> records;
  for (const auto& run : runs) records.push_back(std::move(run->record));
  return records;
}

}  // namespace phasetype::bayes
