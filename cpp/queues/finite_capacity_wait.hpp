#pragma once

#include "distributions/distribution.hpp"
#include "queues/server_states.hpp"

namespace phasetype {

/// The wait below a capacity. With the weight `at_once` it is zero. With the weights in row j of
/// `found`, all servers are busy in that state and j customers wait ahead, so it is the time to the
/// end of j + 1 services. Each of those ahead needs no service with the probability `instant`.
///
/// It has a block of phases for each j. With D0 and D1 the servers' rates without and with a
/// departure, its transform is a polynomial in (s - D0)^-1 D1, and so costs time in proportion to
/// the rows. A large one is read by inverting that.
Distribution finite_capacity_wait(const Pool& busy, Dense found, double at_once,
                                  double instant = 0);

/// A time that is always zero.
Distribution no_wait();

}  // namespace phasetype
