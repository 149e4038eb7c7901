#pragma once

#include <optional>
#include <span>
#include <vector>

#include "distributions/dense_model.hpp"
#include "runtime/thread_team.hpp"
#include "traces/weighted_sample.hpp"

namespace phasetype {

/// The log-likelihood, and the expected starts, holding times, jumps and exits given the data
/// (Asmussen, Nerman and Olsson 1996), per value.
struct Statistics {
  double loglik = 0;
  std::vector<double> starts, time, exits;
  Matrix<double> jumps;

  explicit Statistics(int phases)
      : starts(phases), time(phases), exits(phases), jumps(phases, phases) {}
};

enum class EStep { uniformization, runge_kutta };

/// Takes the fastest path that the model's shape allows.
Statistics expected_statistics(const Model& model, const Sample& sample, EStep method, Team& team);

[[noreturn]] void refuse_far_model();

/// The reverse pass through the ladder's products, for any model.
/// Cost: O(p^3 log(q t_max)), plus O(p^2 log(q t)) per occupied cell and O(p) per point.
Statistics uniformization_statistics(const Model& model, const Sample& sample, Team& team);

/// The same for values of weight 1 in any order. It groups them by the ladder's cells, which is
/// much faster than sorting. Nothing, unless all are positive and the cells are fewer than they.
std::optional<Statistics> unsorted_statistics(const Model& model, std::span<const double> values,
                                              Team& team);

/// For counts. The model's rates are the probabilities of leaving each phase, and `time` is the
/// derivative by the probability of staying. Cost: O(p^3 log n), plus O(p^2 log gap) per value.
Statistics discrete_statistics(const Model& model, const Sample& counts);

/// Integrates Asmussen's p (p + 2) equations. Cost: O(p^3 q t_max), or O(p^2 q t_max) for a
/// bidiagonal generator. Throws std::invalid_argument where that is hopeless.
Statistics runge_kutta_statistics(const Model& model, const Sample& sample);

}  // namespace phasetype
