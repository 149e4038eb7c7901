#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "fitting/bfgs.hpp"
#include "fitting/canonical_form.hpp"

namespace phasetype {

/// How unconstrained parameters stand for a model. A probability is a square over a sum of
/// squares, so zero is an ordinary point that an ascent reaches at full speed. A log-rate is a
/// hyperbola below its bound, for the same reason.
class Coordinates {
 public:
  /// Rates are per `unit` of time, and stay below `fastest` in that unit.
  Coordinates(double unit, double fastest) : unit_(unit), log_fastest_(std::log(fastest)) {}

  double rate(double parameter) const {
    const double log_rate = log_fastest_ + 1 - std::sqrt(1 + parameter * parameter);
    return std::exp(std::max(log_rate, kLogSlowest)) / unit_;
  }
  /// The derivative of the log-rate.
  static double slope(double parameter) {
    return -parameter / std::sqrt(1 + parameter * parameter);
  }
  double parameter(double rate) const;

  /// A chain has p parameters for its rates, then p for alpha. A model has p more for each phase,
  /// for where it leads, with the exit in the place of the phase itself.
  /// Probabilities are raised to at least `floor`: one that is exactly zero could never grow.
  std::vector<double> encode(const Chain& chain, double floor) const;
  std::vector<double> encode(const Model& model, double floor) const;
  void decode(std::span<const double> parameters, Chain& chain) const;
  Chain chain(std::span<const double> parameters) const;
  Model model(std::span<const double> parameters) const;

 private:
  /// Under an upper limit, the likelihood can keep rising as a rate falls to zero.
  static constexpr double kLogSlowest = -230;

  double unit_, log_fastest_;
};

/// The derivatives by a log-rate's parameter: visits - rate * time.
void set_rate(Point& point, int at, double visits, double holding);
/// The derivatives by the roots of a choice's probabilities, from its expected outcomes.
void set_choice(Point& point, int at, std::span<const double> outcomes);
/// Sets the point's value, to -inf unless it and the gradient are finite.
void keep_if_finite(Point& point, double value);

/// Calls set(point, statistics) for the values seen. Truncation windows then take from the
/// gradient, but not from the curvature, which must stay positive.
template <class Statistics, class Set>
void set_derivatives(Point& point, const Statistics& seen, const Statistics* windows, Set set) {
  if (windows == nullptr) return set(point, seen);
  set(point, *windows);
  const std::vector<double> taken = point.gradient;
  set(point, seen);
  for (std::size_t i = 0; i < taken.size(); ++i) point.gradient[i] -= taken[i];
}

}  // namespace phasetype
