#pragma once

#include "queues/quasi_birth_death.hpp"

namespace phasetype {

/// Psi of a stable queue without a capacity, which is the same for all levels from c on. Cyclic
/// reduction (Bini and Meini 1996) drops every other level again and again, so k steps cover 2^k
/// levels. It keeps the flows up and down as arrive U restart and ends D starts, where U and D are
/// smaller than a level, and it never subtracts. A step costs at most seven products.
Dense first_passage(const QueueModel& queue, const QbdLevel& level, Team& team);

}  // namespace phasetype
