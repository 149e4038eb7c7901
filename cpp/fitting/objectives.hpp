#pragma once

#include <span>
#include <vector>

#include "fitting/chain.hpp"
#include "fitting/climb.hpp"
#include "fitting/estep.hpp"
#include "fitting/estep_chain.hpp"

namespace phasetype {

/// How unconstrained parameters stand for a model. A probability is a square over a sum of
/// squares, so zero is an ordinary point that an ascent reaches at full speed. A log-rate is a
/// hyperbola below its bound, for the same reason.
class Coordinates {
 public:
  /// Rates are per `unit` of time, and stay below `fastest` in that unit.
  Coordinates(double unit, double fastest) : unit_(unit), log_fastest_(std::log(fastest)) {}

  double rate(double parameter) const {
    return std::exp(log_fastest_ + 1 - std::sqrt(1 + parameter * parameter)) / unit_;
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
  double unit_, log_fastest_;
};

/// Makes objectives for general models or for chains. `sample` and `team` must outlive them.
/// `spare_terms` sets the precision of the chain kernel.
ObjectiveMaker objectives(bool general, const Coordinates& coordinates, const Sample& sample,
                          Team& team, int spare_terms);

}  // namespace phasetype
