#pragma once

// A Markovian arrival process: a chain that moves at the rates D0 without an arrival, and at the
// rates D1 with one (Neuts 1979). A superposition is kept as its independent streams. Its own D0
// and D1, the Kronecker sums of theirs, are not formed.

#include <span>
#include <vector>

#include "linalg/matrix_algebra.hpp"
#include "sampling/alias_tables.hpp"

namespace phasetype {

/// The rows of D0 + D1 sum to zero, and its states all reach each other.
struct ArrivalStream {
  Dense D0, D1;

  int states() const { return D0.rows(); }
};

/// The equilibrium of a chain whose states all reach each other, without subtracting.
class StationaryChain {
 public:
  /// The diagonal of `flows` is not read, so it may be a generator or a stochastic matrix.
  explicit StationaryChain(const Dense& flows);

  const std::vector<double>& shares() const { return shares_; }
  /// A solution h of -generator h = w, where the shares give w the mean zero. A further small rate
  /// r from i to j then changes that mean by shares[i] r (h[j] - h[i]).
  std::vector<double> potential(const std::vector<double>& w) const;

 private:
  /// The mean times in each state on the way to the likeliest one.
  Dense times_;
  int home_ = 0;
  std::vector<double> shares_;
};

/// Immutable once made.
class ArrivalProcess {
 public:
  struct Part : ArrivalStream {
    /// The equilibrium at a random time, and just after an arrival of this stream.
    std::vector<double> at_random, after_arrival;
    double rate;
  };

  /// Where a path stands: for each stream, the time to its next arrival and its state after that.
  struct Position {
    std::vector<double> until;
    std::vector<int> states;
  };

  explicit ArrivalProcess(std::vector<ArrivalStream> streams);

  const std::vector<Part>& parts() const { return parts_; }

  /// Consecutive gaps. From an empty position, they start in equilibrium after an arrival.
  void draw(Position& position, Stream& random, std::span<double> gaps) const;

 private:
  /// Table i picks the move from state i: to j without an arrival, or to j - states with one. The
  /// two after those pick from `at_random` and `after_arrival`.
  struct MoveTables {
    AliasTables tables;
    std::vector<double> mean_times;
  };

  double next_arrival(std::size_t part, int& state, Stream& random) const;

  std::vector<Part> parts_;
  std::vector<MoveTables> moves_;
  AliasTables by_rate_;
};

/// The logarithm of pi exp(D0 x_1) D1 ... exp(D0 x_n) D1 1, where pi is the equilibrium after an
/// arrival. The gaps are finite and not negative. Cost: about 9 products of a vector with each
/// stream's matrices, for each gap.
double log_likelihood(const ArrivalProcess& process, std::span<const double> gaps);

}  // namespace phasetype
