#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "distributions/dense_model.hpp"
#include "fitting/hyper_erlang_model.hpp"

namespace phasetype {

enum class Family {
  acyclic,
  coxian,
  general,
  hyperexponential,
  hyper_erlang,
  erlang,
  hypoexponential
};
enum class Method { accelerated, em, em_runge_kutta };

struct Progress {
  int phases, iteration;
  double loglik;    // per value
  double fraction;  // of the whole job, roughly
};

struct FitOptions {
  Family family = Family::acyclic;
  Method method = Method::accelerated;
  /// One fit for each number of phases in this range. Zero leaves an Erlang's shape open.
  int fewest_phases = 1, most_phases = 1;
  /// With `init` there is one number of phases, and its alpha sums to one.
  std::optional<Model> init;
  std::optional<int> random_starts;
  int iteration_limit = 5000;
  double tolerance = 1e-10;
  std::uint64_t seed = 0;
  int threads = 1;
  /// Called on the caller's thread, if set. It may throw.
  std::function<void(const Progress&)> report;
  /// For the hyper-Erlang family: its shapes, or else how many branches it has, if either is fixed.
  std::vector<int> shapes;
  int branches = 0;
  /// Above zero for the objective of fitting/size_bias.hpp, which `loglik` then stands for. It
  /// needs exact values in continuous time, and the accelerated method.
  double size_bias = 0;
  /// For chains by the accelerated method: the search's winners as they are, with their scores on
  /// the sketch. They are starts for a later ascent.
  bool rough = false;
};

struct Fit {
  Model model;
  double loglik = 0;  // per value
  int iterations = 0;
  bool converged = false;
  /// The points on which the fit ended, and their error in `loglik`.
  std::size_t nodes = 0;
  double summary_error = 0;
  /// The mixture and Erlang families give this, and a model with no phases.
  HyperErlang mixture{};
  /// What each iteration added to `loglik`.
  std::vector<double> gains{};
};

}  // namespace phasetype
