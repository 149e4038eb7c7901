#pragma once

#include "fitting/canonical_form.hpp"
#include "traces/weighted_sample.hpp"

namespace phasetype {

/// The E-step of a chain by the forward kernel (simd/canonical_form_estep.hpp), with its buffers.
/// Cost: O(p^3 log(q t_max)), plus O(p^2 log(q t)) per point.
class ChainEStep {
 public:
  static constexpr int kFullPrecision = 14;
  /// The ladder shares the work of a larger sample between neighbouring points and threads.
  static constexpr std::size_t kMaxPoints = 2048;

  /// Returns the log-likelihood, or NaN to leave the job to the ladder: the sample is too large,
  /// or a density is outside the range of doubles.
  double run(const Chain& chain, const Sample& sample, ChainSums& sums,
             int spare_terms = kFullPrecision);

 private:
  AlignedVector<double> work_;
};

}  // namespace phasetype
