// Random variates of a phase-type distribution, by the method of Neuts and Pagano (1981). It
// follows the jump chain from alpha to absorption, and counts the visits k_i to each phase. Then
//
//   X = sum_i Erlang(k_i, rate_i),
//
// where rate_i is the rate of leaving phase i. In discrete time, a negative binomial number of
// steps takes the place of each Erlang time. Where jumps are few, each visit is timed on its own
// instead, which gives the same distribution.
//
// Shapes: there is one alias table for each of the p phases, and one for the start. Cost: O(1) for
// each jump, and one variate for each phase that was visited.

#include "sampling/neuts_pagano.hpp"

#include <utility>

namespace phasetype {

NeutsPaganoSampler::NeutsPaganoSampler(const Generator& generator, double mean_jumps)
    : end_(generator.phases()),
      discrete_(generator.discrete),
      few_visits_(!discrete_ && mean_jumps < 12.0 * end_),
      visits_(end_) {
  for (int i = 0; i < end_; ++i) {
    std::vector<SparseRows::Entry> moves{{end_, generator.exits[i]}};
    for (const auto& jump : generator.jumps[i]) {
      if (jump.column != i) moves.push_back(jump);
    }
    pacer_.advance(20 * static_cast<double>(moves.size()));
    tables_.add(std::move(moves));
    leaving_.push_back(generator.leaving(i));
    mean_time_.push_back(1 / leaving_.back());
  }
  std::vector<SparseRows::Entry> starts = numbered(generator.alpha);
  starts.push_back({end_, generator.mass_at_zero});
  tables_.add(std::move(starts));
}

double NeutsPaganoSampler::draw(Stream& stream) {
  if (!few_visits_) return total(1, stream);
  // An Erlang variate of a few stages is cheapest as their sum, and that needs no count.
  double time = 0;
  for (int i = tables_.pick(end_, stream); i != end_; i = tables_.pick(i, stream)) {
    time += stream.exponential() * mean_time_[i];
  }
  return time;
}

double NeutsPaganoSampler::total(double count, Stream& stream) {
  for (; count > 0; --count) {
    for (int i = tables_.pick(end_, stream); i != end_; i = tables_.pick(i, stream)) {
      if (visits_[i]++ == 0) visited_.push_back(i);
    }
    pacer_.advance(end_ + 1);
  }
  double time = 0;
  for (int i : visited_) {
    const double visits = std::exchange(visits_[i], 0);
    time += discrete_ ? stream.trials(visits, leaving_[i]) : stream.erlang(visits) * mean_time_[i];
  }
  visited_.clear();
  return time;
}

}  // namespace phasetype
