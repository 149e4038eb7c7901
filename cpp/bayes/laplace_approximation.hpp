#pragma once

// A local maximum of the posterior, with Laplace's approximation around it (docs/sampler.md).

#include <optional>

#include "bayes/log_posterior.hpp"

namespace phasetype::bayes {

/// Minus the Hessian in some of the coordinates, as L L'.
struct Cholesky {
  /// Shapes come last.
  std::vector<int> coordinates;
  /// L, by columns.
  std::vector<double> columns;
  double log_determinant = 0;

  int size() const { return static_cast<int>(coordinates.size()); }
  const double* column(int j) const { return columns.data() + j * size(); }
  /// Adds `damping` times the complete information first. False if that is not positive definite.
  bool factor(const PosteriorDerivatives& slope, double damping);
  /// x becomes (L L')^-1 x.
  void solve(std::vector<double>& x) const;
};

struct Mode {
  RelaxedMixture parts;
  Cholesky precision;
  /// The standard deviation of each coordinate of each part.
  std::vector<double> spreads;
  /// The logarithm of the posterior's mass around it, but for a constant that all modes share.
  double log_mass;
};

/// Climbs from `parts` by damped Newton steps, pins the shapes that are known to within a step, and
/// climbs again. It gives up once the mode's log mass is clearly below `least`.
std::optional<Mode> climb_to_mode(LogPosterior& posterior, RelaxedMixture parts, double least,
                                  Stream& stream);
/// The mode of another LogPosterior that lies beside `rough`, with the same shapes pinned.
std::optional<Mode> polish_mode(LogPosterior& posterior, const Mode& rough);

}  // namespace phasetype::bayes
