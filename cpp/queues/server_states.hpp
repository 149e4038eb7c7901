#pragma once

// The states of n identical busy servers, as the monomials of degree n in one variable a phase:
// z_0^2 z_3 says that two servers are in phase 0 and one in phase 3. With the service (alpha, T,
// t),
//
//   phases change by sum T_ij z_j d/dz_i,  a service ends by sum t_i d/dz_i,
//   and one starts by multiplying with sum alpha_j z_j.
//
// That holds in any basis of the phases. The exact solver takes the phases themselves, and all
// monomials. The reduced-state solver takes a basis in which a few monomials are enough.

#include <vector>

#include "distributions/generator.hpp"
#include "linalg/matrix_algebra.hpp"

namespace phasetype {

/// The rates among the states of some busy servers, and between those and the states of one fewer.
struct Pool {
  Sparse moves;   // with its diagonal
  Sparse ends;    // to the states of one fewer
  Sparse starts;  // probabilities, from the states of one fewer

  int size() const { return moves.rows(); }
};

class Servers {
 public:
  /// Up to `most` servers, whose service is this reduced generator given that it is positive.
  Servers(const Generator& service, int most);

  /// Up to `most` servers, in a basis of their own. A monomial costs costs[i - 1] for each factor
  /// z_i other than z_0, and only the `count` cheapest are kept.
  Servers(std::vector<double> alpha, Sparse T, std::vector<double> exits,
          const std::vector<double>& costs, int most, int count);

  Pool busy(int n) const;
  /// How many states n busy servers have. Those of fewer servers come first among them.
  int size(int n) const;
  /// The probabilities of the states of n servers that each are in phase i with shares[i].
  std::vector<double> independent(int n, const std::vector<double>& shares) const;

 private:
  /// The monomial times z_i, or -1 if that is not kept; and the power of z_i in that.
  struct Raised {
    int state, power;
  };

  void enumerate(const std::vector<double>& costs, int most, std::size_t count);
  Raised raised(int state, int phase, int n) const;

  std::vector<double> alpha_, exits_;
  Sparse T_;
  /// Of each state in the variables after z_0, ascending.
  std::vector<int> degrees_;
  std::vector<std::vector<Raised>> raised_;
};

}  // namespace phasetype
