#pragma once

// A queue with Markovian arrivals and c servers, as a quasi-birth-and-death process. A level is a
// number in the system, and its states are the phase of the arrivals and then the servers' state.
//
// An arrival restarts the arrivals in one of a few ways, D1 = arrive restart, and renewal arrivals
// have one way. So a level is entered from below by that way and the servers' state alone.
// Psi_n gives, for each such entry, the state in which a server is first free with only n - 1
// customers left. From the top down,
//
//   stay_n = (-(local_n + arrive Psi_(n+1) starts))^-1,   Psi_n = restart stay_n ends,
//
// and then from the bottom up x_(n+1) = x_n arrive restart stay_(n+1). Cost: 2 m^3 for a level of
// m states.

#include <vector>

#include "queues/server_states.hpp"

namespace phasetype {

struct QueueModel {
  /// The arrivals are one server that is never idle: D0 = moves, and D1 = ends starts.
  Pool arrivals;
  Servers servers;
  int count;
  /// The probabilities that a service takes no time, and that it takes some.
  double instant = 0, lasting = 1;
  /// Whether the states are coefficients of either sign, of which the first is the probability.
  bool reduced = false;
  /// A state that the lowest level keeps coming back to.
  int recurrent = 0;

  /// The ways in which an arrival can restart the arrivals.
  int ways() const { return arrivals.starts.rows(); }
  /// The rates of the servers, beside a way that stays as it is.
  Sparse each_way(const Sparse& rates) const { return kronecker(identity(ways()), rates); }

  /// The probability that a vector over the states holds.
  double mass(const Dense& vector) const { return reduced ? vector[0][0] : row_sums(vector)[0]; }
};

/// The rates of a level whose servers are this pool.
struct QbdLevel {
  QbdLevel(const Pool& arrivals, const Pool& pool);

  Sparse local;
  /// To the way and the servers' state as an arrival finds it, and from that into the level.
  Sparse arrive, restart;
  /// To the states with one server free, and from those into the level.
  Sparse ends, starts;
};

/// Up to a factor that all the levels share.
struct Occupancy {
  /// The share of time in each level, and the rate of the arrivals that find it.
  std::vector<double> time, arrivals;
  /// That rate by the way and the servers' state, for each level from c - 1 on.
  std::vector<Dense> found;
};

/// The levels from `lowest` to c - 1, given Psi_c. None leaves the lowest: above level 0, a
/// customer who would is replaced.
Occupancy levels_with_a_free_server(const QueueModel& queue, int lowest, Dense psi, Team& team);

/// The levels from `lowest` to c + places. Each customer who waits gives up at the rate `leaving`,
/// which needs a reduced model.
Occupancy levels_up_to_capacity(const QueueModel& queue, int lowest, int places, double leaving,
                                Team& team);

/// In a level with all servers busy, given Psi of the next: the mean time in each state until a
/// server is free with one customer fewer.
Dense stay_in_level(const QueueModel& queue, const QbdLevel& level, const Dense& psi, Team& team);

/// Up to a factor: the time in each state of a generator between two visits to a recurrent one.
Dense stationary(const Dense& flows, int recurrent, bool reduced, Team& team);

/// Makes each row of a reduced matrix of probabilities sum to one. Its rounding errors would
/// otherwise grow from level to level, wherever arrivals are faster than departures.
void conserve(Dense& probabilities, double total = 1);

}  // namespace phasetype
