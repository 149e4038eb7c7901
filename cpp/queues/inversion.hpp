#pragma once

#include "distributions/law.hpp"

namespace phasetype {

/// The busy period from Takács's equation B(s) = S(s + rate (1 - B(s))) for its transform, inverted
/// by Abate and Whitt's Euler summation. Its cost does not depend on stiffness. The error is about
/// 1e-10, times exp(-decay t) in the tail, since the inversion works beside the singularity.
class BusyTransform {
 public:
  /// `service` must outlive it.
  BusyTransform(const Law& service, double rate);

  /// `time` is positive. The absorbed mass leaves out the mass at zero.
  double read(Quantity quantity, double time);

 private:
  /// The service's transform at u = s + rate (1 - B(s)). `u` comes in as a guess.
  Transform solved(Complex s, Complex& u);

  const Law& service_;
  double rate_;
  double decay_ = 0, branch_ = 0;  // B has its singularity at s = -decay, where u = branch
  Pacer pacer_;
};

}  // namespace phasetype
