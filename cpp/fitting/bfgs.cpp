// BFGS on the inverse Hessian H. After a step s that lowers the gradient by y,
//
//   H <- c H + s a' + a s',   a = ((1 + c y'H y / s'y) s / 2 - c H y) / s'y,
//
// with Oren and Luenberger's scale c. Both s and H y are made of H g at the step's two ends, so an
// iteration passes over H once.

#include "fitting/bfgs.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "simd/dispatch.hpp"

namespace phasetype {
namespace {

/// No parameter moves further in one step: about a factor e in a rate.
constexpr double kLongestMove = 1;

// Rows of Ascent::memory_. The inverse Hessian starts at kMatrix, and lags by one update, which is
// in kStep and kImage.
enum Row { kDirection, kProduct, kStep, kImage, kMatrix };

}  // namespace

Ascent::Ascent(std::vector<double> parameters) : at_(std::move(parameters)) { gains_.reserve(24); }

void Ascent::reopen() {
  evaluated_ = converged_ = false;
  small_steps_ = 0;
}

/// Without a history, the step is EM's, which is safe.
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
    // The top of the parabola through both values, within reason.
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
  // Of g and g', the gradients before and after: g H g, g H g' and g' H g'.
  double slope = 0, crossed = 0, next = 0;
  for (int i = 0; i < n; ++i) {
    slope += direction[i] * before[i];
    crossed += direction[i] * after[i];
    next += product[i] * after[i];
  }
  // The change of gradient is old g - new g'. Powell's damping: where the likelihood is flat or
  // convex, the next step along this line becomes a few times longer, and H stays positive
  // definite.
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
  // The matrix starts at EM's, which is too small, and BFGS is slow to mend that by itself.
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
