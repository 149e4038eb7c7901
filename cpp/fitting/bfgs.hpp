#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <vector>

#include "linalg/matrix.hpp"

namespace phasetype {

/// The log-likelihood per value at some parameters.
struct Point {
  explicit Point(std::vector<double> at)
      : parameters(std::move(at)), gradient(parameters.size()), curvature(parameters.size(), 1.0) {}

  std::vector<double> parameters, gradient;
  /// The diagonal of the complete-data information: gradient / curvature is about EM's step.
  std::vector<double> curvature;
  double value = -HUGE_VAL;
  /// An objective that is to be climbed by plain EM puts the next parameters here.
  std::vector<double> em_step;
};

/// A family of models on a sample. One objective serves one thread.
class Objective {
 public:
  virtual ~Objective() = default;
  /// Fills in the rest of `point` from its parameters. An unusable model has the value -inf.
  virtual void evaluate(Point& point) = 0;

 private:
  friend class Ascent;
  Point trial_{{}};  // of whichever ascent is using it
};

using ObjectiveMaker = std::function<std::unique_ptr<Objective>()>;

/// One ascent, by BFGS or plain EM, which can be paused and moved to another sample.
class Ascent {
 public:
  explicit Ascent(std::vector<double> parameters);

  /// Climbs until it has made `iteration_limit` iterations in all, or converges: both the last
  /// steps and the next are worth less than `tolerance`.
  void advance(Objective& objective, int iteration_limit, double tolerance);

  /// Prepares for another objective or tolerance, and keeps what it has learnt of the curvature.
  void reopen();

  const std::vector<double>& parameters() const { return at_.parameters; }
  double value() const { return at_.value; }
  int iterations() const { return static_cast<int>(gains_.size()); }
  /// What each iteration added to the value, on the sample of its time.
  const std::vector<double>& gains() const { return gains_; }
  bool converged() const { return converged_; }

 private:
  void iterate_em(Objective& objective, int iteration_limit, double tolerance);
  void forget_curvature();
  void multiply(const Point& point, int row);
  bool line_search(Objective& objective, double slope);
  void learn_curvature(const Point& trial);

  Point at_;
  Matrix<double> memory_;
  double growth_ = 1, length_ = 0;  // the scale c, and the last step over its direction
  std::vector<double> gains_;
  int updates_ = 0, small_steps_ = 0;
  bool evaluated_ = false, converged_ = false;
};

}  // namespace phasetype
