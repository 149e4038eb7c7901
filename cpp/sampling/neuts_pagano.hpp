#pragma once

#include <vector>

#include "distributions/generator.hpp"
#include "sampling/alias_tables.hpp"

namespace phasetype {

/// Neuts and Pagano's method: follow the jump chain by alias tables, count the visits to each
/// phase, and draw the time of all of them at once.
class NeutsPaganoSampler final : public Sampler {
 public:
  /// `generator` is formed. `mean_jumps` only chooses between two ways to add up the times.
  NeutsPaganoSampler(const Generator& generator, double mean_jumps);

  double draw(Stream& stream) override;
  double total(double count, Stream& stream) override;

 private:
  /// Absorption has this number, and so has the table of starts.
  int end_;
  bool discrete_, few_visits_;
  AliasTables tables_;
  std::vector<double> leaving_, mean_time_, visits_;
  std::vector<int> visited_;
  Pacer pacer_;
};

}  // namespace phasetype
