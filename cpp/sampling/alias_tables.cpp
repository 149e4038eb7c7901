// Walker's alias method (1977), with the construction of Vose (1991). A choice among n outcomes
// becomes n equally likely slots. Each slot holds two outcomes and the probability of the first.
//
// Cost: O(n) to build a table, and O(1) a draw.

#include "sampling/alias_tables.hpp"

namespace phasetype {

void AliasTables::add(std::vector<SparseRows::Entry> outcomes) {
  std::erase_if(outcomes, [](const auto& outcome) { return !(outcome.value > 0); });
  double total = 0;
  for (const auto& outcome : outcomes) total += outcome.value;
  const std::size_t first = slots_.size(), size = outcomes.size();
  ranges_.push_back({first, size});
  std::vector<std::size_t> small, large;
  for (std::size_t i = 0; i < size; ++i) {
    auto& [column, share] = outcomes[i];
    share = share / total * static_cast<double>(size);
    (share < 1 ? small : large).push_back(i);
    slots_.push_back({0, {column, column}});
  }
  // Vose's pairing. A slot that rounding leaves over keeps its own outcome.
  while (!small.empty() && !large.empty()) {
    const std::size_t poor = small.back(), rich = large.back();
    small.pop_back();
    slots_[first + poor].threshold = static_cast<std::uint64_t>(outcomes[poor].value * 0x1p64);
    slots_[first + poor].outcomes[1] = outcomes[rich].column;
    outcomes[rich].value = (outcomes[rich].value - 1) + outcomes[poor].value;
    if (outcomes[rich].value < 1) {
      large.pop_back();
      small.push_back(rich);
    }
  }
}

std::vector<SparseRows::Entry> numbered(const std::vector<double>& weights) {
  std::vector<SparseRows::Entry> outcomes;
  for (double weight : weights) outcomes.push_back({static_cast<int>(outcomes.size()), weight});
  return outcomes;
}

}  // namespace phasetype
