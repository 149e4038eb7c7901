// The equilibrium of a Markovian arrival process (Neuts 1979), and its simulation. The
// probabilities theta of its states at a random time, its rate, and the probabilities pi just after
// an arrival are
//
//   theta (D0 + D1) = 0,   rate = theta D1 1,   pi = theta D1 / rate.
//
// A path stays in state i for an exponential time of the rate -D0_ii, and then picks its next move
// by an alias table.
//
// Shapes: D0 and D1 are n x n for each stream. Cost: O(n^3) for the equilibrium, and O(1) for each
// move of a path.

#include "arrivals/markovian_arrival_process.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

double normalized(std::vector<double>& weights) {
  const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= sum;
  return sum;
}

}  // namespace

StationaryChain::StationaryChain(const Dense& flows) {
  const int size = flows.rows();
  Team alone(1);
  for (int attempt = 0; attempt < 4; ++attempt) {
    Dense open = flows;
    std::vector<double> returning(size);
    for (int i = 0; i < size; ++i) returning[i] = std::exchange(open[i][home_], 0);
    returning[home_] = 1e-30 * (row_sums(open)[home_] + 1e-200);
    times_ = mean_times(std::move(open), std::move(returning), alone);
    shares_.assign(times_[home_], times_[home_] + size);
    const auto likeliest = static_cast<int>(std::ranges::max_element(shares_) - shares_.begin());
    if (shares_[likeliest] < 1e4 * shares_[home_] || attempt == 3) break;
    home_ = likeliest;
  }
  normalized(shares_);
}

std::vector<double> StationaryChain::potential(const std::vector<double>& w) const {
  std::vector<double> h(w.size());
  for (int i = 0; i < times_.rows(); ++i) {
    if (i != home_) h[i] = std::inner_product(w.begin(), w.end(), times_[i], 0.0);
  }
  return h;
}

ArrivalProcess::ArrivalProcess(std::vector<ArrivalStream> streams) {
  std::vector<double> rates;
  for (ArrivalStream& stream : streams) {
    const int size = stream.states();
    Dense flows = stream.D0;
    flows += stream.D1;
    std::vector<double> at_random = StationaryChain(flows).shares(), after(size);
    MoveTables& moves = moves_.emplace_back();
    for (int i = 0; i < size; ++i) {
      checkpoint();
      std::vector<SparseRows::Entry> outcomes;
      for (int j = 0; j < size; ++j) {
        if (stream.D0[i][j] > 0) outcomes.push_back({j, stream.D0[i][j]});
        if (stream.D1[i][j] > 0) outcomes.push_back({j - size, stream.D1[i][j]});
        after[j] += at_random[i] * stream.D1[i][j];
      }
      if (outcomes.empty()) refuse("state ", i, " is never left.");
      moves.tables.add(std::move(outcomes));
      moves.mean_times.push_back(-1 / stream.D0[i][i]);
    }
    const double rate = rates.emplace_back(normalized(after));
    if (!(rate > 0 && rate < HUGE_VAL))
      refuse<LimitError>("the rates lie too far apart for a double. Use another unit of time.");
    moves.tables.add(numbered(at_random));
    moves.tables.add(numbered(after));
    parts_.push_back({std::move(stream), std::move(at_random), std::move(after), rate});
  }
  if (rates.empty()) refuse("an arrival process needs a stream.");
  by_rate_.add(numbered(rates));
}

double ArrivalProcess::next_arrival(std::size_t part, int& state, Stream& random) const {
  const MoveTables& moves = moves_[part];
  double time = 0;
  do {
    time += random.exponential() * moves.mean_times[state];
    state = moves.tables.pick(state, random);
  } while (state >= 0);
  state += parts_[part].states();
  return time;
}

void ArrivalProcess::draw(Position& position, Stream& random, std::span<double> gaps) const {
  auto& [until, states] = position;
  if (states.empty()) {
    const auto latest = static_cast<std::size_t>(by_rate_.pick(0, random));
    for (std::size_t k = 0; k < parts_.size(); ++k) {
      states.push_back(moves_[k].tables.pick(parts_[k].states() + (k == latest), random));
      until.push_back(next_arrival(k, states[k], random));
    }
  }
  Pacer pacer;
  for (double& gap : gaps) {
    const auto first = static_cast<std::size_t>(std::ranges::min_element(until) - until.begin());
    gap = until[first];
    for (double& time : until) time -= gap;
    until[first] = next_arrival(first, states[first], random);
    pacer.advance(static_cast<double>(until.size()));
  }
}

}  // namespace phasetype
