#pragma once

// The families of arrival processes, as objectives to climb.

#include "arrivals/estep_hidden_markov.hpp"
#include "arrivals/markovian_arrival_process.hpp"
#include "fitting/bfgs.hpp"

namespace phasetype {

enum class ArrivalFamily { general, mmpp, erlang_hmm };

/// An Erlang hidden Markov model: in state i a gap is Erlang with shapes[i] stages and the mean
/// means[i], and then the state moves by P.
struct ErlangHmm {
  std::vector<int> shapes;
  std::vector<double> means;
  Dense P;

  ArrivalStream stream() const;
};

/// A family at one size.
struct ArrivalForm {
  ArrivalFamily family;
  /// Of the process, which for an Erlang hidden Markov model is the sum of the shapes.
  int states;
  std::vector<int> shapes{};

  /// A rate that is zero starts at about `floor` times that of its state.
  std::vector<double> parameters(const ArrivalStream& stream, double floor) const;
  static std::vector<double> parameters(const ErlangHmm& model);

  ArrivalStream stream(const std::vector<double>& parameters) const;
  ErlangHmm erlang_hmm(const std::vector<double>& parameters) const;

  /// The log-likelihood per gap, from the equilibrium after an arrival.
  std::unique_ptr<Objective> objective(const RoundedGaps& gaps, Team& team) const;
};

}  // namespace phasetype
