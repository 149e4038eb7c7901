#pragma once

// Many servers, by Galerkin's method on the states of queues/server_states.hpp. Variable z_0 stands
// for a server in equilibrium, and each other one for a way to deviate from it. A monomial of
// degree k in those others holds what k servers have in common, and the few of low degree carry
// nearly all. With degree 1 alone this follows one server, as Brandwajn and Begin (2014) do.

#include <span>

#include "queues/quasi_birth_death.hpp"

namespace phasetype {

/// A time in a basis whose first coordinate is the probability. The start is 1 there.
struct ReducedTime {
  std::vector<double> alpha;
  Sparse T;
  std::vector<double> exits;
};

/// `costs` and `states` choose the servers' monomials.
QueueModel reduced_model(const ReducedTime& gaps, const ReducedTime& service,
                         const std::vector<double>& costs, int servers, int states);

/// The offered wait V is the time until a server is free for a new customer. It falls at the
/// rate 1. An arrival who finds it in cell k of a mesh stays with the probability staying[k], and
/// then lifts it to the next departure. With f its density, and g the rate at which it jumps past a
/// value,
///
///   f' = -f (T + (1 - staying) t alpha) - g restart ends,   g' = g D0 + staying f arrive starts,
///
/// where (alpha, T, t) is the time between arrivals. Keller's box scheme keeps f = g Psi from the
/// far end down to zero, which gives Psi_c for the levels. It conserves probability, and its error
/// is of the order of the squared widths.
///
/// The result holds the levels from `lowest` to c - 1, and then one entry for each cell.
Occupancy offered_wait(const QueueModel& queue, int lowest, std::span<const double> widths,
                       std::span<const double> staying, Team& team);

/// Of the admitted arrivals who find no free server below a capacity: the rate of those whose
/// offered wait ends in each cell, by the same scheme. Each customer ahead gives up at the rate
/// `leaving`, which costs an inverse for each place and cell.
std::vector<double> waits_ending(const QueueModel& queue, const Occupancy& levels, double leaving,
                                 std::span<const double> widths, Team& team);

}  // namespace phasetype
