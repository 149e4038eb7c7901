#pragma once

// Work that Poisson arrivals interrupt. Each arrival stops it for a busy period B, so a work x
// takes a time with the transform exp(-u x), where u = s + rate (1 - B(s)) solves Takács's equation
//
//   s = u - rate (1 - S(u)) = u (1 - load + load (1 - R(u))).
//
// S is the transform of the service, and R that of its equilibrium residual. The second form does
// not cancel as the load nears 1.

#include <optional>
#include <vector>

#include "distributions/law.hpp"

namespace phasetype {

/// Customers who arrive at a Poisson rate.
struct PoissonInput {
  LawPtr service;
  double rate;

  double load() const { return rate * static_cast<double>(service->mean()); }
};

using PoissonInputs = std::vector<PoissonInput>;

double load_of(const PoissonInputs& inputs);

/// Entry k is the sum over the inputs of rate E[S^k] / k!.
Series work_series(const PoissonInputs& inputs, int order);

/// The Series of a work under the interruptions of `inputs` is composed(work, this).
Series stretch_series(const PoissonInputs& inputs, int order);

/// The sums over the inputs of load R(u) and of load (1 - R(u)), each to full relative precision.
/// One object serves one thread.
class ResidualWork {
 public:
  explicit ResidualWork(const PoissonInputs& inputs);

  Transform operator()(Complex u);

 private:
  struct ResidualTerm {
    LawPtr service;
    double load, mean, horizon;
    /// The Taylor coefficients of R, in units of the horizon. Empty for a very large model.
    std::vector<double> taylor{};
    /// That of the residual, once it is needed.
    std::optional<Generator> generator{};
  };

  Transform residual(ResidualTerm& part, Complex u);

  std::vector<ResidualTerm> parts_;
  Pacer pacer_;
};

/// One object serves one thread. Without inputs, u is s.
class TakacsEquation {
 public:
  struct Root {
    Complex s, u;
    /// The ResidualWork at u.
    Transform residual;
    /// About ds / du.
    Complex slope = 1;
  };

  /// The load is below 1.
  explicit TakacsEquation(const PoissonInputs& inputs);

  /// The real u at which s is least, which is the branch point of u(s).
  double branch() const { return branch_; }
  double idle() const { return idle_; }

  Root at(Complex u);
  /// The root to the right of the branch point.
  Root solved(double s);
  /// The same from a `guess` nearby, where ds / du is about `slope`.
  Root solved(Complex s, Complex guess, Complex slope);

 private:
  ResidualWork residual_;
  double rate_ = 0, idle_, branch_ = -HUGE_VAL;
};

}  // namespace phasetype
