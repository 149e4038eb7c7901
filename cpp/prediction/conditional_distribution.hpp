#pragma once

#include <memory>
#include <vector>

#include "simd/arguments/for_bayes.hpp"

namespace phasetype::prediction {

/// One posterior draw: Erlang components, the mass at zero that their weights leave, and the rate
/// of Poisson arrivals.
struct Draw {
  std::vector<double> weights, means, shapes;
  double atom, rate;

  double mean() const;
};

enum class PredictiveFunction { density, cdf, sf };

/// The distribution of one quantity, given one draw.
class ConditionalDistribution {
 public:
  virtual ~ConditionalDistribution() = default;
  /// `x` is finite and not negative. For a count it is whole, and the density is its probability.
  virtual double read(PredictiveFunction function, double x) const = 0;
  /// A value of the right order of magnitude.
  virtual double typical() const = 0;
};

std::unique_ptr<ConditionalDistribution> service_time(const Draw& draw);
/// These two need a load below 1.
std::unique_ptr<ConditionalDistribution> delay(const Draw& draw, Delay kind);
std::unique_ptr<ConditionalDistribution> number_in_system(const Draw& draw);

}  // namespace phasetype::prediction
