#include "fitting/climb.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace phasetype {
namespace {

/// No parameter moves further in one step: about a factor e in a rate.
constexpr double kLongestMove = 1;

// Rows of Climb::vectors_.
enum Row { kInput, kDirection, kImage, kStep, kLeft0, kLeft1, kRows };

}  // namespace

Climb::Climb(std::vector<double> parameters) : at_(std::move(parameters)), trial_(at_) {}

void Climb::reopen() {
  evaluated_ = converged_ = false;
  small_steps_ = 0;
}

/// Without a history, the step is EM's, which is safe.
void Climb::forget_curvature() {
  const auto n = static_cast<int>(at_.parameters.size());
  inverse_hessian_ = Matrix<double>(n, n);
  vectors_ = Matrix<double>(kRows, n);
  for (int i = 0; i < n; ++i) inverse_hessian_[i][i] = 1 / at_.curvature[i];
  updates_ = 0;
}

/// Returns the slope along the direction.
double Climb::choose_direction() {
  std::ranges::copy(at_.gradient, vectors_[kInput]);
  vectors_.clear(kDirection);
  add_product(vectors_.out(kDirection), vectors_.view(kInput), inverse_hessian_.view());
  return std::inner_product(at_.gradient.begin(), at_.gradient.end(), vectors_[kDirection], 0.0);
}

/// Leaves a better point in trial_, if it finds one.
bool Climb::line_search(Objective& objective, double slope) {
  const std::size_t n = at_.parameters.size();
  const double* direction = vectors_[kDirection];
  double longest = 0;
  for (std::size_t i = 0; i < n; ++i) longest = std::max(longest, std::abs(direction[i]));
  double length = std::min(1.0, kLongestMove / longest);
  for (int attempt = 0; attempt < 12; ++attempt) {
    for (std::size_t i = 0; i < n; ++i)
      trial_.parameters[i] = at_.parameters[i] + length * direction[i];
    objective.evaluate(trial_);
    const double gain = trial_.value - at_.value;
    if (gain > 1e-4 * length * slope) return true;
    if (length * slope < 1e-14) break;
    // The top of the parabola through both values, within reason.
    length *= std::isfinite(gain) ? std::clamp(0.5 / (1 - gain / (length * slope)), 0.1, 0.5) : 0.1;
  }
  return false;
}

void Climb::learn_curvature() {
  const auto n = static_cast<int>(at_.parameters.size());
  double *change = vectors_[kInput], *step = vectors_[kStep], *image = vectors_[kImage];
  double bend = 0, slope = 0, moved = 0, direction = 0;
  for (int i = 0; i < n; ++i) {
    step[i] = trial_.parameters[i] - at_.parameters[i];
    change[i] = at_.gradient[i] - trial_.gradient[i];
    bend += step[i] * change[i];
    slope += step[i] * at_.gradient[i];
    moved += std::abs(step[i]);
    direction += std::abs(vectors_[kDirection][i]);
  }
  // Powell's damping: where the likelihood is flat or convex, the next step along this line
  // becomes a few times longer, and the matrix stays positive definite.
  const double length = moved / direction, expected = length * slope;
  if (const double least = 0.2 * expected; bend < least) {
    const double kept = (expected - least) / (expected - bend);
    for (int i = 0; i < n; ++i)
      change[i] = kept * change[i] + (1 - kept) * length * at_.gradient[i];
    bend = least;
  }
  if (!(bend > 0)) return;
  vectors_.clear(kImage);
  add_product(vectors_.out(kImage), vectors_.view(kInput), inverse_hessian_.view());
  double spread = std::inner_product(change, change + n, image, 0.0);
  // The matrix starts at EM's, which is too small, and BFGS is slow to mend that by itself.
  if (const double growth = std::min(bend / spread, 2.0); growth > 1) {
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) inverse_hessian_[i][j] *= growth;
      image[i] *= growth;
    }
    spread *= growth;
  }
  for (int i = 0; i < n; ++i) {
    vectors_[kLeft0][i] = -step[i] / bend;
    vectors_[kLeft1][i] = ((1 + spread / bend) * step[i] - image[i]) / bend;
  }
  View<const double> left = vectors_.view(kLeft0), right = vectors_.view(kImage);
  left.rows = right.rows = left.below = right.below = 2;
  add_product(inverse_hessian_.out(), flipped(left), right);
  ++updates_;
}

void Climb::iterate_em(Objective& objective, int iteration_limit, double tolerance) {
  while (!converged_ && iterations() < iteration_limit) {
    trial_.parameters = at_.em_step;
    objective.evaluate(trial_);
    const double gain = trial_.value - at_.value;
    converged_ = !(gain > tolerance);
    if (!(gain >= 0)) return;
    std::swap(at_, trial_);
    gains_.push_back(gain);
  }
}

void Climb::advance(Objective& objective, int iteration_limit, double tolerance) {
  if (!evaluated_) {
    objective.evaluate(at_);
    evaluated_ = true;
  }
  if (!std::isfinite(at_.value)) return;
  if (!at_.em_step.empty()) return iterate_em(objective, iteration_limit, tolerance);
  if (inverse_hessian_.rows() == 0) forget_curvature();
  while (!converged_) {
    const double slope = choose_direction();
    const double promise = slope / 2;  // what the quadratic model expects from the next step
    if (slope >= 0 && promise < tolerance && (small_steps_ >= 2 || promise < 1e-16)) {
      converged_ = true;
    } else if (iterations() >= iteration_limit) {
      return;
    } else if (slope > 0 && line_search(objective, slope)) {
      gains_.push_back(trial_.value - at_.value);
      small_steps_ = gains_.back() < tolerance ? small_steps_ + 1 : 0;
      learn_curvature();
      std::swap(at_, trial_);
    } else if (updates_ > 0 && !(slope > 0 && promise < tolerance)) {
      forget_curvature();
    } else {
      converged_ = true;  // not even EM's step gains more than rounding error
    }
  }
}

}  // namespace phasetype
