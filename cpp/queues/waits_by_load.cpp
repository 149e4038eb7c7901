// The probability of a wait, the mean wait and its quantiles, at many loads at once. A log's
// figures come from replaying it with every gap multiplied by a factor
// (simd/kiefer_wolfowitz_lanes.hpp). A model's come from the SM/M/c queue (simd/sm_m_c_wait.hpp).
//
// Shapes: a result has a row for each load, or for each model and load, and 2 + levels columns.

#include "queues/waits_by_load.hpp"

#include <bit>
#include <cmath>

#include "runtime/interrupt.hpp"
#include "runtime/refuse.hpp"
#include "runtime/underflow.hpp"
#include "simd/dispatch.hpp"

namespace phasetype {
namespace {

/// The bins hold the waits from 2^-32 to 2^48, with 32 in an octave. The first has those below.
constexpr int kWaitShift = 52 - 5, kWaitBins = 80 << 5;
constexpr std::int64_t kFirstWaitBin = (1023 - 32) << 5;

double wait_bin_edge(int bin) { return std::bit_cast<double>((bin + kFirstWaitBin) << kWaitShift); }

/// No power of two, or the lanes' waits would share their lines of the cache.
constexpr std::size_t kReplayBlock = 1000;

}  // namespace

ReplaysByLoad::ReplaysByLoad(std::vector<double> factors, std::size_t servers) {
  for (const double factor : factors) {
    replays_.push_back({factor, Station({.servers = {servers}}),
                        std::vector<double>(servers <= kMaxLaneServers ? servers : 0), 0,
                        std::vector<std::uint64_t>(kWaitBins)});
  }
}

void ReplaysByLoad::Replay::count(double* waits, std::size_t size) {
  std::size_t positive = 0;
  for (std::size_t i = 0; i < size; ++i) positive += (waits[positive] = waits[i]) > 0;
  double own = 0;
  for (std::size_t i = 0; i < positive; ++i) {
    const std::int64_t bin = (std::bit_cast<std::int64_t>(waits[i]) >> kWaitShift) - kFirstWaitBin;
    ++counts[std::clamp<std::int64_t>(bin, 0, kWaitBins - 1)], own += waits[i];
  }
  sum += own;
}

void ReplaysByLoad::serve_in_lanes(std::span<Replay> replays, std::span<const double> gaps,
                                   std::span<const double> services, double* waits) {
  const std::size_t servers = replays[0].free_in.size();
  LaneReplay pass{gaps.data(), services.data(), gaps.size(), static_cast<int>(servers), {}, {},
                  waits};
  for (std::size_t lane = 0; lane < replays.size(); ++lane) {
    pass.factors[lane] = replays[lane].factor;
    for (std::size_t k = 0; k < servers; ++k) pass.free_in[k][lane] = replays[lane].free_in[k];
  }
  kernels().replay_in_lanes(pass);
  for (std::size_t lane = 0; lane < replays.size(); ++lane) {
    for (std::size_t k = 0; k < servers; ++k) replays[lane].free_in[k] = pass.free_in[k][lane];
    replays[lane].count(waits + lane * gaps.size(), gaps.size());
  }
}

void ReplaysByLoad::serve(std::span<const double> gaps, std::span<const double> services,
                          int threads) {
  if (gaps.size() != services.size()) refuse("each customer needs a gap and a service.");
  customers_ += static_cast<double>(gaps.size());
  Team(threads).run((replays_.size() + kMaxLanes - 1) / kMaxLanes, [&](std::size_t group, int) {
    const std::span own = std::span(replays_).subspan(
        group * kMaxLanes, std::min<std::size_t>(kMaxLanes, replays_.size() - group * kMaxLanes));
    std::vector<double> stretched(kReplayBlock), waits(kMaxLanes * kReplayBlock);
    for (std::size_t first = 0; first < gaps.size(); first += kReplayBlock) {
      checkpoint();
      const std::size_t size = std::min(kReplayBlock, gaps.size() - first);
      if (!own[0].free_in.empty()) {
        serve_in_lanes(own, gaps.subspan(first, size), services.subspan(first, size), waits.data());
        continue;
      }
      for (Replay& replay : own) {
        for (std::size_t i = 0; i < size; ++i) stretched[i] = gaps[first + i] * replay.factor;
        replay.station.serve({{stretched.data(), size}, services.subspan(first, size), {}},
                             waits.data(), nullptr);
        replay.count(waits.data(), size);
      }
    }
  });
}

Dense ReplaysByLoad::figures(std::span<const double> levels) const {
  Dense all(static_cast<int>(replays_.size()), 2 + static_cast<int>(levels.size()));
  for (int k = 0; k < all.rows(); ++k) {
    double beyond = 0;
    for (int bin = kWaitBins - 1; bin >= 0; --bin) {
      const auto own = static_cast<double>(replays_[k].counts[bin]);
      for (std::size_t q = 0; q < levels.size() && own > 0; ++q) {
        const double share = ((1 - levels[q]) * customers_ - beyond) / own;
        if (share > 0 && share <= 1)
          all[k][2 + q] = std::lerp(wait_bin_edge(bin + 1), wait_bin_edge(bin), share);
      }
      beyond += own;
    }
    all[k][0] = beyond / customers_, all[k][1] = replays_[k].sum / customers_;
  }
  return all;
}

SemiMarkovQueues::SemiMarkovQueues(int regimes, int phases, int servers,
                                   std::vector<double> arrival_rates,
                                   std::span<const double> levels)
    : regimes_(regimes),
      phases_(phases),
      servers_(servers),
      loads_(static_cast<int>(arrival_rates.size())),
      arrival_rates_(std::move(arrival_rates)) {
  if (regimes < 1 || phases < 1 || servers < 1 || loads_ < 1 || levels.size() > kMaxQuantiles)
    refuse("a calibration needs a model, a server, a load and few quantiles.");
  for (const double level : levels) late_.push_back(1 - level);
  const int groups = (loads_ + kMaxLanes - 1) / kMaxLanes, square = regimes * regimes;
  arrival_rates_.resize(groups * kMaxLanes, arrival_rates_.back());
  states_.assign(groups, AlignedVector<double>(square * kMaxLanes));
  work_.assign(groups,
               AlignedVector<double>(square * (square + phases * (2 + regimes)) * kMaxLanes));
}

Dense SemiMarkovQueues::figures(std::span<const double> alpha, std::span<const double> rates,
                                std::span<const double> P, int threads) {
  const auto models = static_cast<int>(P.size()) / (regimes_ * regimes_);
  if (models < 1 || std::ssize(alpha) != models * regimes_ * phases_ ||
      rates.size() != alpha.size())
    refuse("the models must all have the size that was named.");
  const auto levels = static_cast<int>(late_.size());
  Dense all(models * loads_, 2 + levels);
  Team(threads).run(states_.size(), [&](std::size_t group, int) {
    checkpoint();
    const UnderflowMode mode(Underflow::to_zero);
    const int first = static_cast<int>(group) * kMaxLanes;
    std::vector<double> lanes(models * all.columns() * kMaxLanes);
    if (!kernels().semi_markov({regimes_, phases_, servers_, models, levels, alpha.data(),
                                rates.data(), P.data(), late_.data(), &arrival_rates_[first],
                                models > 1 ? 1 : 0.99, states_[group].data(), work_[group].data(),
                                lanes.data()}))
      refuse("no kernel has ", regimes_, " regimes.");
    for (int row = 0; row < models * all.columns(); ++row) {
      for (int lane = 0; lane < kMaxLanes && first + lane < loads_; ++lane)
        all[row / all.columns() * loads_ + first + lane][row % all.columns()] =
            lanes[row * kMaxLanes + lane];
    }
  });
  return all;
}

}  // namespace phasetype
