// The E-step of fitting/estep_uniformization.cpp on values in any order. That method only needs the
// values of each cell floor(x / h) to lie together, so a counting sort by cell takes the place of a
// full sort. Threads share the parts of the array. Cost: O(values + cells) for the sort.

#include <algorithm>
#include <cfloat>
#include <utility>

#include "distributions/uniformization.hpp"
#include "fitting/estep.hpp"

namespace phasetype {

std::optional<Statistics> unsorted_statistics(const Model& model, std::span<const double> values,
                                              Team& team) {
  constexpr std::size_t kMostValues = 1 << 22, kMostCells = 1 << 16, kMostParts = 8;
  const std::size_t count = values.size(), parts = std::min(count / 8192 + 1, kMostParts);
  if (count == 0 || count > kMostValues) return {};
  const double per_step = std::ldexp(1.0, -step_exponent(model.fastest_rate()));
  const auto most_cells = static_cast<double>(std::min(kMostCells, count));
  const auto part_of = [&](std::size_t part) {
    return values.first(count * (part + 1) / parts).subspan(count * part / parts);
  };
  // Both passes check each value, since another thread of the caller may write to them.
  const auto cell_of = [=](double value) {
    const double steps = value * per_step;
    return value >= DBL_MIN && steps < most_cells ? static_cast<std::uint32_t>(steps) : UINT32_MAX;
  };
  std::vector<std::vector<std::uint32_t>> places(parts);
  std::atomic<bool> usable = true;
  team.run(parts, [&](std::size_t part, int) {
    std::vector<std::uint32_t> counts;
    std::size_t cells = 0;
    for (const double value : part_of(part)) {
      const std::uint32_t cell = cell_of(value);
      if (cell >= cells) [[unlikely]] {
        if (cell == UINT32_MAX) return static_cast<void>(usable = false);
        counts.resize(cells = cell + 1);
      }
      ++counts[cell];
    }
    places[part] = std::move(counts);
  });
  if (!usable) return {};
  for (std::uint32_t cell = 0, before = 0; before < count; ++cell) {
    for (std::vector<std::uint32_t>& each : places) {
      if (cell < each.size()) each[cell] = std::exchange(before, before + each[cell]);
    }
  }
  Sample grouped{std::vector<double>(count), {}};
  team.run(parts + 1, [&](std::size_t task, int) {
    if (task == 0) return grouped.weights.assign(count, 1.0);
    std::uint32_t* const next = places[task - 1].data();
    double* const times = grouped.times.data();
    const std::size_t cells = places[task - 1].size();
    for (const double value : part_of(task - 1)) {
      const std::uint32_t cell = cell_of(value);
      if (cell >= cells || next[cell] >= count) return static_cast<void>(usable = false);
      times[next[cell]++] = value;
    }
  });
  if (!usable) return {};
  return uniformization_statistics(model, grouped, team);
}

}  // namespace phasetype
