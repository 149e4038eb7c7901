#pragma once

#include <array>
#include <vector>

#include "distributions/generator.hpp"
#include "distributions/quantity.hpp"
#include "runtime/interrupt.hpp"

namespace phasetype {

/// Neuts's method: the busy period of a queue that turns arrivals away at some level, by
/// uniformization. The state is a table of service phases by levels; no matrix over it is formed.
class TruncatedQueue {
 public:
  /// `service` is formed, and its alpha sums to one.
  TruncatedQueue(const Generator& service, double rate, double level);

  /// The multiplications that an evaluation at `time` takes.
  static double work(const Generator& service, double rate, double level, double time);

  double read(Quantity quantity, double time);

 private:
  double after(Quantity quantity, std::size_t steps);

  double rate_, arrival_, absorbed_ = 0;
  std::size_t levels_;
  SparseRows into_;
  std::vector<double> stays_, exits_, alpha_;
  Matrix<double> state_, next_;  // the last row of `next_` is the kernel's `served`
  std::vector<std::array<double, 3>> history_;
  Pacer pacer_;
};

}  // namespace phasetype
