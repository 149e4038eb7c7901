// The E-step as Asmussen, Nerman and Olsson (1996) compute it: the classical Runge-Kutta method of
// the fourth order, on p (p + 2) linear differential equations in the time x:
//
//   a' = a T,   b' = T b,   C' = T C + t a,   from a = alpha, b = t and C = 0.
//
// fitting/estep.cpp gives the statistics in terms of a, b and C.
//
// Shapes: a state has p + 2 rows of p entries, which are C, a and b. Cost: O(p^3) a step, or O(p^2)
// for a bidiagonal T. There are at least q x steps up to the largest value x, where q is the
// fastest rate.

#include <algorithm>
#include <cmath>
#include <numeric>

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
constexpr const char* kAdvice =
    "Use uniformization (method 'uniformization' for an E-step; 'em' or 'auto' for a fit).";

[[noreturn]] void refuse_stiffness(double steps, double limit) {
  refuse<LimitError>(
      "this model is too stiff for Runge-Kutta: its fastest rate and the largest value need ",
      "about ", steps, " steps for each E-step, and the limit at this size is ", limit, ". ",
      kAdvice);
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

/// Asmussen's equations y' = M y, in units where the fastest rate is 1. A state has p + 2 rows:
///
///   C = integral of exp(T (x - u)) t alpha exp(T u) du,   C' = T C + t a = C T + b alpha,
///   a = alpha exp(T x),                                   a' = a T,
///   b = exp(T x) t,                                       b' = T b.
///
/// They are linear, so a classical fourth-order step of any length r is sum_k r^k M^k y / k!, for
/// k up to 4. The five terms thus serve a whole step and the shorter steps to each value within it.
class Integrator {
 public:
  explicit Integrator(const Model& model)
      : p_(model.phases()),
        fastest_(model.fastest_rate()),
        log_scale_(std::log(fastest_)),
        generator_(std::max(p_, kMaxLanes), std::max(p_, kMaxLanes), model.band()),
        alpha_(1, p_),
        exits_(1, p_),
        size_((p_ + 2) * static_cast<int>(exits_.stride())),
        terms_(kTerms, size_),
        sums_(1, size_),
        work_(kTerms * kMaxLanes) {
    for (int i = 0; i < p_; ++i) {
      for (int j = 0; j < p_; ++j) generator_[i][j] = model.jumps[i][j] / fastest_;
      generator_[i][i] = -model.rate(i) / fastest_;
      row(terms_[0], p_)[i] = alpha_[0][i] = model.alpha[i];
      row(terms_[0], p_ + 1)[i] = exits_[0][i] = model.exits[i] / fastest_;
    }
    transposed_ = generator_.transposed();
    const Band band = generator_.band();
    step_work_ = 4.0 * p_ * (p_ + 2) * std::min(p_, band.below + band.above + 2);
  }

  /// Returns the log-likelihood, and fills `sum`.
  double run(const Sample& sample) {
    const double limit = std::floor(std::min(kMaxSteps, kMaxWork / step_work_));
    const double last = fastest_ * sample.times.back();
    // What happens within the first few jumps counts, however late the first value is.
    const double first = std::min(fastest_ * sample.times.front(), 2.0);
    if (last > limit) refuse_stiffness(last, limit);
    Pacer pacer;
    double loglik = 0;
    for (std::size_t from = 0, steps = 0; from < sample.size(); ++steps) {
      if (steps > 2 * limit) refuse_stiffness(steps * last / now_, limit);
      expand();
      // A fourth term can pass through zero where the fifth does not, so the step grows slowly.
      if (steps % 4 == 0) smooth_ = std::min(smooth_step(), std::max(1.2 * smooth_, kAccuracy / 2));
      const double next = now_ + step(first);
      const auto reached = [&](std::size_t i) {
        return i < sample.size() && sample.times[i] * fastest_ <= next;
      };
      std::size_t to = from;
      while (reached(to + 7)) to += 8;
      while (reached(to)) ++to;
      if (to > from) loglik += add_values(sample, from, to);
      advance(next - now_);
      now_ = next;
      if (steps % 64 == 0) rescale();
      pacer.advance(step_work_ + 200 + 10.0 * (to - from));
      from = to;
    }
    return loglik;
  }

  /// Row i of the sum of weight * state / density.
  const double* sum(int i) { return row(sums_[0], i); }

 private:
  static constexpr int kTerms = kRungeKuttaTerms;

  double* row(double* state, int i) const { return state + i * exits_.stride(); }

  template <class Real>
  View<Real> rows(int term, int first, int count) {
    return {row(terms_[term], first), count, p_, exits_.stride(), 1, p_, p_};
  }

  void fill_terms() {
    for (int k = 1; k < kTerms; ++k) {
      const auto add = [&](int first, int count, const auto& left, const auto& right) {
        add_product(rows<double>(k, first, count), left, right, 1.0 / k);
      };
      const auto a = rows<const double>(k - 1, p_, 1);
      terms_.clear(k);
      add(0, p_, generator_.view(), rows<const double>(k - 1, 0, p_));
      add(0, p_, flipped(exits_.view(0)), a);
      add(p_, 1, a, generator_.view());
      add(p_ + 1, 1, rows<const double>(k - 1, p_ + 1, 1), transposed_.view());
    }
  }

  void expand() {
    if (p_ > kMaxLanes) {
      fill_terms();
    } else {
      kernels().runge_kutta_terms({p_, generator_[0], transposed_[0], alpha_[0]}, terms_[0]);
    }
    for (int k = 0; k < kTerms; ++k) {
      density_[k] = std::inner_product(exits_[0], exits_[0] + p_, row(terms_[k], p_), 0.0);
    }
  }

  /// The longest step for which, in every entry of the state, the fourth Taylor term is as small as
  /// that of an exponential that changes by kAccuracy. It is zero while any entry is zero.
  double smooth_step() {
    double roughest = 0;
    for (int i = p_ + 1; i >= 0; --i) {
      const double *entries = row(terms_[0], i), *fourth = row(terms_[4], i);
      for (int j = 0; j < p_; ++j) {
        if (!(entries[j] > 0)) return 0;
        const double size = std::abs(fourth[j]);
        if (size > roughest * entries[j]) roughest = size / entries[j];
      }
    }
    return kAccuracy / std::sqrt(std::sqrt(24 * roughest));
  }

  /// Steps of at most 1/q are stable, and keep every entry non-negative. Shorter ones follow the
  /// density's rise from zero, which is like x^(p-1) unless the state is smooth, and its decay.
  double step(double first_time) const {
    const double growth = 2 * kAccuracy / std::max(p_, 4), decay = -density_[1] / density_[0];
    const double longest = std::min(1.0, std::max(growth * std::max(now_, first_time), smooth_));
    return decay * longest > kAccuracy ? kAccuracy / std::min(decay, 1.0) : longest;
  }

  /// The values within this step. Returns their log-likelihood.
  double add_values(const Sample& sample, std::size_t from, std::size_t to) {
    if (!(density_[0] > 1e-280)) {
      refuse<LimitError>("the model's density at ", sample.times[from],
                         " is too small for Runge-Kutta to ", "hold. ", kAdvice);
    }
    double moments[kTerms];
    CellPass pass{density_,
                  kTerms,
                  &sample.times[from],
                  &sample.weights[from],
                  to - from,
                  fastest_,
                  now_,
                  work_.data(),
                  moments,
                  0,
                  0,
                  0};
    kernels().cell(pass);
    add_product(sums_.out(), {moments, 1, kTerms, kTerms, 1, kTerms, kTerms}, terms_.view());
    return pass.log_sum + pass.weight_sum * log_scale_;
  }

  void advance(double h) {
    const double powers[] = {h, h * h, h * h * h, h * h * h * h};
    const View<const double> higher{terms_[1], kTerms - 1, size_, size_, 1, kTerms, size_};
    add_product(terms_.out(0), {powers, 1, kTerms - 1, kTerms, 1, kTerms, kTerms}, higher);
  }

  /// One factor for the whole state keeps it from underflowing.
  void rescale() {
    const double* a = row(terms_[0], p_);
    const double largest = *std::max_element(a, a + p_);
    if (largest > 1e-20 || largest == 0) return;
    for (int i = 0; i < size_; ++i) terms_[0][i] /= largest;
    log_scale_ += std::log(largest);
  }

  int p_;
  double fastest_, log_scale_, step_work_, now_ = 0, smooth_ = 0;
  Matrix<double> generator_, transposed_, alpha_, exits_;
  int size_;                     // of a state, with its rows' padding
  Matrix<double> terms_, sums_;  // a state to a row; the first term is the state itself
  double density_[kTerms];       // each term's a t
  AlignedVector<double> work_;
};

}  // namespace

Statistics runge_kutta_statistics(const Model& given, const Sample& sample) {
  const Model model = visited_part(given);
  const UnderflowMode mode(Underflow::to_zero);
  const int p = model.phases();
  Integrator integrator(model);
  Statistics statistics(p);
  statistics.loglik = integrator.run(sample);
  const double fastest = model.fastest_rate();
  for (int i = 0; i < p; ++i) {
    statistics.starts[i] = model.alpha[i] * integrator.sum(p + 1)[i];
    statistics.time[i] = integrator.sum(i)[i] / fastest;
    statistics.exits[i] = model.exits[i] / fastest * integrator.sum(p)[i];
    for (int j = 0; j < p; ++j) {
      statistics.jumps[i][j] = model.jumps[i][j] / fastest * integrator.sum(j)[i];
    }
  }
  return statistics;
}

}  // namespace phasetype
