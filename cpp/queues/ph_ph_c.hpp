#pragma once

#include <optional>

#include "arrivals/markovian_arrival_process.hpp"
#include "distributions/distribution.hpp"
#include "queues/quasi_birth_death.hpp"

namespace phasetype {

/// Arrivals as the levels take them.
struct Inflow {
  /// The time between arrivals has no mass at zero.
  explicit Inflow(const Law& gaps);
  /// States whose rows of D1 are in proportion, or else all that lead to one state, share a way.
  explicit Inflow(const ArrivalStream& stream);

  Pool pool;
  /// The share of time in each phase, and of the arrivals that take each way.
  std::vector<double> phases, ways{1};
  double rate;
};

/// The exact equilibrium of PH/PH/c and MAP/PH/c, with or without a capacity. Without a capacity
/// the load is below 1. Immutable once made.
class PhPhC {
 public:
  /// `places` is the capacity less the servers.
  PhPhC(const Inflow& inflow, const Distribution& service, int servers, std::optional<int> places,
        int threads);

  /// The shares of the arrivals that are lost and admitted, each to full precision.
  std::pair<double, double> lost_and_admitted() const;
  /// Of those admitted.
  Distribution waiting_time(int threads) const;
  Distribution number_in_system(int threads) const;

 private:
  /// Without a capacity, arrivals find the levels from c on at the rates y R^k.
  void solve_without_capacity(const Inflow& inflow, const Law& service, Team& team);

  QueueModel queue_;
  Pool busy_;
  bool bounded_;
  Occupancy levels_;
  Dense psi_;
  /// With all servers busy for ever: the equilibrium of a level's entries, and of its states.
  std::vector<double> always_busy_, theta_;
  /// theta (I - R), which is small near a load of 1, and is found without subtracting.
  Dense slack_;
  double arrival_rate_ = 0;
};

}  // namespace phasetype
