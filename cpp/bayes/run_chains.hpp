#pragma once

#include <functional>

#include "bayes/gibbs_reversible_jump.hpp"

namespace phasetype::bayes {

struct Schedule {
  int chains;
  std::int64_t burn_in, sweeps, thin;
};

/// The draws that one chain kept. Their components follow each other.
struct ChainRecord {
  std::vector<double> sizes, logliks, weights, means, shapes;
  /// The average of ReversibleJumpChain::expected_mean() over all sweeps after the burn-in.
  double expected_mean = 0;
  AcceptanceCounts tallies;
  /// Whether this chain's own search found only modes that turned out negligible.
  bool search_missed = false;
};

/// Called between rounds with the sweeps done, and the first chain's size and log-likelihood.
using Report = std::function<void(std::int64_t sweeps, int size, double loglik)>;

/// Runs the chains in parallel. Chain i draws from stream i of `seed`, whatever the thread count.
std::vector<ChainRecord> sample(const Prior& prior, ServiceData values, Moves moves,
                                const Schedule& schedule, const Seed& seed, int threads,
                                const Report& report);

}  // namespace phasetype::bayes
