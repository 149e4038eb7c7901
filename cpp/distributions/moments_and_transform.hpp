#pragma once

#include <array>
#include <vector>

#include "distributions/resolvent.hpp"

namespace phasetype {

/// Entry k is E[X^k] / k! in continuous time, and E[X choose k] in discrete time. These are the
/// Taylor coefficients of E[exp(s X)] and E[(1 + s)^X], so they multiply and compose.
using Series = std::vector<Wide>;

/// The two below keep as many terms as their last argument has.
Series multiplied(const Series& a, const Series& b);
/// a(b - 1), where b starts with 1.
Series composed(const Series& a, const Series& b);

Wide factorial(int n);
/// E[X^k] for each k.
std::vector<Wide> raw_moments(const Series& series, bool discrete);
/// E[(X - mean)^order] / unit^order. NaN if its rounding error could pass 1e-10 of both itself and
/// deviation^order.
double about_mean(const std::vector<Wide>& raw, int order, Wide deviation, Wide unit);

/// The first four, each over the same power of some unit. They add up without cancelling.
using Cumulants = std::array<double, 4>;

/// E[exp(-s X)] in continuous time, and E[(1 + s)^-X] in discrete time. Closures take the one
/// from one minus another, so that is kept apart.
struct Transform {
  Complex value, complement;
  /// Whether the expectation is infinite. It means something only for a real s, above -1 in
  /// discrete time.
  bool diverges = false;
};

/// `generator` is formed and reduced, here and below.
Transform transform_of(const Generator& generator, Complex s);

class Moments {
 public:
  explicit Moments(const Generator& generator) : generator_(generator), resolvent_(generator) {}

  Series series(int order) const;
  Wide variance() const;
  /// The longest mean time to absorption from any phase.
  double longest_mean() const;
  /// The mean number of moves between phases, absorption included.
  double mean_jumps() const;
  /// alpha (-T)^-order, scaled to sum to one, and its sum before that.
  std::pair<std::vector<double>, Wide> occupancy(int order) const;

 private:
  std::vector<double> means() const;
  double expectation(const std::vector<double>& by_phase) const;

  const Generator& generator_;
  Resolvent<double> resolvent_;
};

}  // namespace phasetype
