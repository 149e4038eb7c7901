#include <algorithm>
#include <cmath>

#include "fitting/estep.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/refuse.hpp"
#include "runtime/underflow.hpp"
#include "simd/dispatch.hpp"

namespace phasetype {
namespace {

constexpr double kMaxSteps = 5e6, kMaxWork = 1e11;
/// A step changes the density by at most this share, which leaves errors near 1e-9.
constexpr double kAccuracy = 0.01;

[[noreturn]] void refuse_stiffness(double steps, double limit) {
  refuse("this model is too stiff for Runge-Kutta: its fastest rate and the largest value need ",
         "about ", steps, " steps for each E-step, and the limit at this size is ", limit,
         ". Use uniformization (method 'uniformization' for an E-step; 'em' or 'auto' for a fit).");
}

/// The model with no rates in the phases that it never visits. They would set the step for
/// nothing, and their part of b could overflow while the rest is scaled up.
Model visited_part(const Model& model) {
  Model part(model.phases());
  part.alpha = model.alpha;
  std::vector<int> pending;
  std::vector<bool> seen(model.phases());
  const auto visit = [&](const double* shares) {
    for (int j = 0; j < model.phases(); ++j) {
      if (shares[j] == 0 || seen[j]) continue;
      seen[j] = true;
      pending.push_back(j);
    }
  };
  for (visit(model.alpha.data()); !pending.empty();) {
    const int i = pending.back();
    pending.pop_back();
    part.exits[i] = model.exits[i];
    std::copy_n(model.jumps[i], model.phases(), part.jumps[i]);
    visit(model.jumps[i]);
  }
  return part;
}

/// a = alpha exp(T x), b = exp(T x) t and C = integral of exp(T (x - u)) t alpha exp(T u) du,
/// in units where the fastest rate is 1.
class Integrator {
 public:
  explicit Integrator(const Model& model)
      : p_(model.phases()),
        fastest_(model.fastest_rate()),
        generator_(p_, p_, model.band()),
        exits_(p_),
        slopes_(p_),
        state_(p_ + 1, p_ + 1),
        work_(2 * (p_ + 1), p_ + 1) {
    for (int i = 0; i < p_; ++i) {
      for (int j = 0; j < p_; ++j) generator_[i][j] = model.jumps[i][j] / fastest_;
      generator_[i][i] = -model.rate(i) / fastest_;
      state_[i][p_] = exits_[i] = model.exits[i] / fastest_;
      state_[p_][i] = model.alpha[i];
    }
    for (int i = 0; i < p_; ++i) {
      for (int j = 0; j < p_; ++j) slopes_[i] += generator_[i][j] * exits_[j];
    }
    const Band band = generator_.band();
    step_work_ = 4.0 * p_ * (p_ + 2) * std::min(p_, band.below + band.above + 2);
    limit_ = std::floor(std::min(kMaxSteps, kMaxWork / step_work_));
  }

  void check_reach(double last_time) const {
    if (fastest_ * last_time > limit_) refuse_stiffness(fastest_ * last_time, limit_);
  }

  /// Steps of at most 1/q are stable, and keep every entry non-negative. Shorter ones follow the
  /// density's rise from zero, which is like x^(p-1), and its decay.
  void advance_to(double time, double first_time) {
    const RungeKuttaStep system{generator_.view(), exits_.data(), state_.stride(), state_[0],
                                work_[0]};
    const auto kernel = kernels().runge_kutta;
    const double target = time * fastest_, growth = 2 * kAccuracy / std::max(p_, 4);
    for (bool arrived = target <= now_; !arrived; ++steps_) {
      double step = std::min(1.0, growth * std::max(now_, first_time * fastest_));
      const double decay = -dot(slopes_) / dot(exits_);
      if (decay * step > kAccuracy) step = kAccuracy / std::min(decay, 1.0);
      arrived = now_ + step >= target;
      const double next = arrived ? target : now_ + step;
      kernel(system, next - now_);
      now_ = next;
      if (steps_ % 64 == 0) rescale();
      pacer_.advance(step_work_ + 200);
      if (!arrived && ++own_steps_ > 2 * limit_)
        refuse_stiffness(own_steps_ * target / now_, limit_);
    }
  }

  /// Adds the value at which the integration stands.
  void add_value(double weight, double& loglik, Matrix<double>& sums) const {
    const double density = dot(exits_);
    if (!(density > 1e-280)) {
      refuse(
          "the model's density at ", now_ / fastest_, " is too small for Runge-Kutta to hold. ",
          "Use uniformization (method 'uniformization' for an E-step; 'em' or 'auto' for a fit).");
    }
    loglik += weight * (std::log(density) + log_scale_ + std::log(fastest_));
    const double share = weight / density;
    const std::ptrdiff_t size = (p_ + 1) * state_.stride();
    for (std::ptrdiff_t i = 0; i < size; ++i) sums[0][i] += share * state_[0][i];
  }

 private:
  double dot(const std::vector<double>& by_phase) const {
    double sum = 0;
    for (int i = 0; i < p_; ++i) sum += state_[p_][i] * by_phase[i];
    return sum;
  }

  /// The equations are linear, so one factor for the whole state keeps it from underflowing.
  void rescale() {
    const double largest = *std::max_element(state_[p_], state_[p_] + p_);
    if (largest > 1e-20 || largest == 0) return;
    for (int i = 0; i <= p_; ++i) {
      for (int j = 0; j <= p_; ++j) state_[i][j] /= largest;
    }
    log_scale_ += std::log(largest);
  }

  int p_;
  double fastest_, step_work_, limit_, now_ = 0, log_scale_ = 0, own_steps_ = 0;
  std::size_t steps_ = 0;
  Matrix<double> generator_;
  std::vector<double> exits_, slopes_;
  Matrix<double> state_, work_;
  Pacer pacer_;
};

}  // namespace

Statistics runge_kutta_statistics(const Model& given, const Sample& sample) {
  const Model model = visited_part(given);
  const UnderflowMode mode(Underflow::to_zero);
  const int p = model.phases();
  Integrator integrator(model);
  integrator.check_reach(sample.times.back());
  Statistics statistics(p);
  Matrix<double> sums(p + 1, p + 1);
  for (std::size_t n = 0; n < sample.size(); ++n) {
    integrator.advance_to(sample.times[n], sample.times[0]);
    integrator.add_value(sample.weights[n], statistics.loglik, sums);
  }
  const double fastest = model.fastest_rate();
  for (int i = 0; i < p; ++i) {
    statistics.starts[i] = model.alpha[i] * sums[i][p];
    statistics.time[i] = sums[i][i] / fastest;
    statistics.exits[i] = model.exits[i] / fastest * sums[p][i];
    for (int j = 0; j < p; ++j) statistics.jumps[i][j] = model.jumps[i][j] / fastest * sums[j][i];
  }
  return statistics;
}

}  // namespace phasetype
