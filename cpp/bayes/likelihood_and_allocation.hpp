#pragma once

#include <array>
#include <memory>

#include "bayes/censored_values.hpp"
#include "bayes/erlang_mixture.hpp"
#include "bayes/service_data.hpp"
#include "simd/kernels.hpp"

namespace phasetype::bayes {

/// The sufficient statistics of the values that are allocated to one component.
using Members = BranchSums;

/// The likelihood of one chain's mixture, with the allocations summed out. It keeps each
/// component's density at every value, so a jump computes only those of its new components.
class MixtureLikelihood {
 public:
  /// `stream` seeds the allocations.
  MixtureLikelihood(std::shared_ptr<const ServiceData> values, Stream& stream);

  const ServiceData& values() const { return *values_; }
  double log() const { return log_; }

  /// Moves to a mixture whose components are all new.
  void set(const ErlangMixture& mixture);
  /// Moves from the present mixture, `from`, to `trial`, if the log-likelihood rises by more than
  /// `gain`.
  bool improves(const ErlangMixture& from, const ErlangMixture& trial, double gain);
  /// Draws the allocation of every value.
  void allocate(Stream& stream, std::vector<Members>& members);
  /// The same for the censored values. `mixture` is the present one.
  void allocate(const ErlangMixture& mixture, Stream& stream,
                std::vector<CensoredMembers>& members);

 private:
  /// A mixture's weights, the rows with its densities, and their weighted sum.
  struct MixtureTable {
    std::array<double, kMaxBranches> weights;
    std::array<double*, kMaxBranches> rows;
    int size;
    AlignedVector<double> totals;

    DensityTable view() { return {size, weights.data(), rows.data(), totals.data()}; }
  };

  MixtureTable& present() { return tables_[present_]; }
  IntervalTable intervals_in(const MixtureTable& table, const ErlangMixture& mixture) const {
    return {values_->intervals, mixture, table.rows.data(), times_.size};
  }
  /// Rows are handed out in turn, and all come back at the next set().
  double* new_row(const Component& component);
  Weighing fill(const ErlangMixture& mixture);
  void level_to(const ErlangMixture& mixture);
  void allocate_large(Stream& stream, std::vector<Members>& members);

  const Kernels* kernels_;
  std::shared_ptr<const ServiceData> values_;
  CountedTimes times_;
  LaneStreams streams_;
  /// The rows hold t f(t) / 2^level. There are levels only while a value lies far from all
  /// components. The probabilities of the intervals follow in the same rows.
  AlignedVector<double> levels_;
  double log_scale_, log_ = 0;
  std::vector<AlignedVector<double>> storage_;
  std::size_t used_ = 0;
  /// The other table is the trial's.
  std::array<MixtureTable, 2> tables_{};
  int present_ = 0;
};

}  // namespace phasetype::bayes
