#pragma once

#include <memory>

#include "bayes/mixture.hpp"
#include "bayes/values.hpp"
#include "simd/kernels.hpp"

namespace phasetype::bayes {

/// What the values of one component tell of it.
struct Members {
  double count, sum, log_sum;
};

/// The likelihood of one chain's mixture, with the allocations summed out. It keeps each
/// component's density at every value, so a jump computes only those of its new components.
class Likelihood {
 public:
  explicit Likelihood(std::shared_ptr<const Values> values);

  const Values& values() const { return *values_; }
  double log() const { return log_; }

  /// Moves to a mixture whose components are all new.
  void set(const Mixture& mixture);
  /// Moves from the present mixture to `trial`, if the log-likelihood rises by more than `gain`.
  bool improves(const Mixture& present, const Mixture& trial, double gain);
  /// Draws the allocation of every value.
  void allocate(Stream& stream, std::vector<Members>& members);

 private:
  /// A mixture's weights, and the rows with its densities.
  struct Table {
    std::vector<double> weights;
    std::vector<double*> rows;
  };

  AllocationPass pass(const Table& table) const;
  /// Rows are handed out in turn, and all come back at the next set().
  double* next_row();
  Weighing fill(const Mixture& mixture);
  void level_to(const Mixture& mixture);
  void allocate_large(Stream& stream, std::vector<Members>& members);

  std::shared_ptr<const Values> values_;
  /// The rows hold t f(t) / 2^level. The levels are zero unless a value lies far from all
  /// components.
  AlignedVector<double> levels_;
  double log_scale_, log_ = 0;
  bool levelled_ = false;
  std::vector<AlignedVector<double>> storage_;
  std::size_t used_ = 0;
  Table present_, trial_;
  AlignedVector<double> sums_;
};

}  // namespace phasetype::bayes
