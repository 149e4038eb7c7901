#pragma once

#include "traces/columns.hpp"
#include "traces/interval_summaries.hpp"

namespace phasetype {

/// The values that are sorted together, on one thread.
constexpr std::size_t kSortedBlock = 1 << 20;

/// The one pass over a censored, truncated or rounded trace. It sorts each block by how its values
/// were observed, and summarises each kind. The blocks do not depend on each other.
std::vector<Routed> sorted_blocks(const Columns& columns, bool keeps_values, int threads);

}  // namespace phasetype
