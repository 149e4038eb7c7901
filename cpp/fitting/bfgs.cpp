// The ascent of a log-likelihood l by the quasi-Newton method of Broyden, Fletcher, Goldfarb and
// Shanno (BFGS). Let g be the gradient of l, and H an estimate of the inverse of minus its Hessian.
// An iteration takes the step
//
//   s = length H g,   with   l(theta + s) > l(theta) + 1e-4 s'g   (Armijo's condition).
//
// The length starts at 1, or lower if a parameter would move by more than 1, and shrinks until the
// condition holds. With y = g(theta) - g(theta + s), the estimate then becomes
//
//   H <- c H + s a' + a s',   a = ((1 + c y'H y / s'y) s / 2 - c H y) / s'y.
//
// For c = 1 that is the usual update. Here c = s'y / y'H y, kept between 1 and 2, is the scale of
// Oren and Luenberger (1974). Where s'y < 0.2 s'H^-1 s, y is first moved towards H^-1 s until the
// two sides are equal, which keeps H positive definite (Powell 1978).
//
// H starts as the diagonal matrix 1 / Point::curvature, so the first step is about that of EM. It
// returns to that matrix when a line search fails. An objective that fills Point::em_step is
// climbed by those steps alone.
//
// Shapes: the parameters and g have n entries. Ascent::memory_ is (4 + n) x n: four vectors, then
// H.
//
// Cost: O(n^2) an iteration, besides the evaluations. Both s and H y are combinations of H g at the
// step's two ends, so an iteration passes over H once (simd/bfgs_update.hpp).

#include "fitting/bfgs.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "simd/dispatch.hpp"

namespace phasetype {
namespace {

/// No parameter moves further in one step: about a factor e in a rate.
constexpr double kLongestMove = 1;

// The rows of Ascent::memory_. H starts at row kMatrix, and lags by one update, whose s and a are
// in the rows kStep and kImage.
enum Row { kDirection, kProduct, kStep, kImage, kMatrix };

}  // namespace

Ascent::Ascent(std::vector<double> parameters) : at_(std::move(parameters)) { gains_.reserve(24); }

void Ascent::reopen() {
  evaluated_ = converged_ = false;
  small_steps_ = 0;
}

/// Resets H to the diagonal that gives about EM's step, which needs no history and is safe.
void Ascent::forget_curvature() {
  const auto n = static_cast<int>(at_.parameters.size());
  memory_ = Matrix<double>(kMatrix + n, n);
  for (int i = 0; i < n; ++i) {
    memory_[kMatrix + i][i] = 1 / at_.curvature[i];
    memory_[kDirection][i] = memory_[kMatrix + i][i] * at_.gradient[i];
  }
  updates_ = 0;
  growth_ = 1;
}

/// Brings the inverse Hessian up to date, and puts its product with a gradient into a row.
void Ascent::multiply(const Point& point, int row) {
  kernels().update_and_apply({memory_.columns(), static_cast<int>(memory_.stride()),
                              memory_[kMatrix], std::exchange(growth_, 1), memory_[kStep],
                              memory_[kImage], point.gradient.data(), memory_[row]});
}

/// Leaves a better point in the objective's trial, if it finds one.
bool Ascent::line_search(Objective& objective, double slope) {
  Point& trial = objective.trial_;
  const std::size_t n = at_.parameters.size();
  const double* direction = memory_[kDirection];
  double longest = 0;
  for (std::size_t i = 0; i < n; ++i) longest = std::max(longest, std::abs(direction[i]));
  double& length = length_ = std::min(1.0, kLongestMove / longest);
  for (int attempt = 0; attempt < 12; ++attempt) {
    for (std::size_t i = 0; i < n; ++i)
      trial.parameters[i] = at_.parameters[i] + length * direction[i];
    objective.evaluate(trial);
    const double gain = trial.value - at_.value;
    if (gain > 1e-4 * length * slope) return true;
    if (length * slope < 1e-14) break;
    // The next trial is the top of the parabola with these two values and this slope, but lies
    // between a tenth and a half of this one.
    length *= std::isfinite(gain) ? std::clamp(0.5 / (1 - gain / (length * slope)), 0.1, 0.5) : 0.1;
  }
  return false;
}

/// Updates the inverse Hessian for the step to `trial`, and finds the direction from there.
void Ascent::learn_curvature(const Point& trial) {
  const int n = memory_.columns();
  multiply(trial, kProduct);
  double *direction = memory_[kDirection], *product = memory_[kProduct], *step = memory_[kStep],
         *image = memory_[kImage];
  const double *before = at_.gradient.data(), *after = trial.gradient.data();
  // With g and g' the gradients before and after the step, these are g H g, g H g' and g' H g'.
  double slope = 0, crossed = 0, next = 0;
  for (int i = 0; i < n; ++i) {
    slope += direction[i] * before[i];
    crossed += direction[i] * after[i];
    next += product[i] * after[i];
  }
  // y is of_old g - of_new g', `bend` is s'y and `spread` is y'H y. Powell's damping changes the
  // two factors where the likelihood is flat or convex, so that the next step along this line is a
  // few times longer.
  const double expected = length_ * length_ * slope;
  double bend = length_ * (slope - crossed), of_old = 1, of_new = 1;
  if (const double least = 0.2 * expected; bend < least) {
    of_new = (expected - least) / (expected - bend);
    of_old = of_new + (1 - of_new) * length_;
    bend = least;
  }
  const double spread = of_old * (of_old * slope - 2 * of_new * crossed) + of_new * of_new * next;
  if (!(bend > 0 && spread > 0)) {
    std::copy_n(product, n, direction);
    memory_.clear(kStep);
    return;
  }
  // The scale c. H starts too small, as EM's steps are, and BFGS is slow to mend that by itself.
  growth_ = std::clamp(bend / spread, 1.0, 2.0);
  const double of_direction =
      ((1 + growth_ * spread / bend) * length_ / 2 - growth_ * of_old) / bend;
  const double of_product = growth_ * of_new / bend;
  const double by_step = of_direction * crossed + of_product * next, by_image = length_ * crossed;
  for (int i = 0; i < n; ++i) {
    step[i] = length_ * direction[i];
    image[i] = of_direction * direction[i] + of_product * product[i];
    direction[i] = growth_ * product[i] + by_step * step[i] + by_image * image[i];
  }
  ++updates_;
}

void Ascent::iterate_em(Objective& objective, int iteration_limit, double tolerance) {
  Point& trial = objective.trial_;
  while (!converged_ && iterations() < iteration_limit) {
    trial.parameters = at_.em_step;
    objective.evaluate(trial);
    const double gain = trial.value - at_.value;
    converged_ = !(gain > tolerance);
    if (!(gain >= 0)) return;
    std::swap(at_, trial);
    gains_.push_back(gain);
  }
}

void Ascent::advance(Objective& objective, int iteration_limit, double tolerance) {
  const bool is_new = !std::exchange(evaluated_, true);
  if (is_new) objective.evaluate(at_);
  if (!std::isfinite(at_.value) || converged_) return;
  Point& trial = objective.trial_ = at_;
  if (!at_.em_step.empty()) return iterate_em(objective, iteration_limit, tolerance);
  if (memory_.rows() == 0) {
    forget_curvature();
  } else if (is_new) {
    multiply(at_, kDirection);
    memory_.clear(kStep);
  }
  while (!converged_) {
    const double slope =
        std::inner_product(at_.gradient.begin(), at_.gradient.end(), memory_[kDirection], 0.0);
    const double promise = slope / 2;  // what the quadratic model expects from the next step
    if (slope >= 0 && promise < tolerance && (small_steps_ >= 2 || promise < 1e-16)) {
      converged_ = true;
    } else if (iterations() >= iteration_limit) {
      return;
    } else if (slope > 0 && line_search(objective, slope)) {
      gains_.push_back(trial.value - at_.value);
      small_steps_ = gains_.back() < tolerance ? small_steps_ + 1 : 0;
      learn_curvature(trial);
      std::swap(at_, trial);
    } else if (updates_ > 0 && !(slope > 0 && promise < tolerance)) {
      forget_curvature();
    } else {
      converged_ = true;  // not even EM's step gains more than rounding error
    }
  }
}

}  // namespace phasetype
