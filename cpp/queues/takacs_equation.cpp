// The root u(s) of Takács's equation for the M/G/1 busy period,
//
//   s = u - rate (1 - S(u)),   so that the busy period has the transform B(s) = S(u(s)).
//
// The secant method solves it at a complex s, in the form of queues/takacs_equation.hpp that does
// not cancel. The Taylor series of u(s), which gives the moments, is found term by term.

#include "queues/takacs_equation.hpp"

#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

/// Within this radius, in units of the horizon, so many Taylor terms leave out less than 1e-16.
constexpr double kResidualRadius = 0.25;
constexpr int kResidualTerms = 28;
constexpr double kMaxResidualPhases = 1e5;

}  // namespace

double load_of(const PoissonInputs& inputs) {
  double load = 0;
  for (const PoissonInput& input : inputs) load += input.load();
  return load;
}

Series work_series(const PoissonInputs& inputs, int order) {
  Series sum(order + 1);
  for (const PoissonInput& input : inputs) {
    const Series service = input.service->series(order);
    for (int k = 0; k <= order; ++k) sum[k] += service[k] * input.rate;
    checkpoint();
  }
  return sum;
}

/// Takács's equation, term by term: x (1 - load) = s + sum over j >= 2 of work[j] x^j.
Series stretch_series(const PoissonInputs& inputs, int order) {
  const Series work = work_series(inputs, order);
  const double idle = 1 - load_of(inputs);
  std::vector<Series> powers(order + 2, Series(order + 1));
  Series& x = powers[1];
  for (int k = 1; k <= order; ++k) {
    Wide sum = k == 1 ? 1 : 0;
    for (int j = 2; j <= k; ++j) {
      for (int i = 1; i <= k - j + 1; ++i) powers[j][k] += x[i] * powers[j - 1][k - i];
      sum += work[j] * powers[j][k];
    }
    x[k] = sum / idle;
    checkpoint();
  }
  x[0] = 1;
  return x;
}

ResidualWork::ResidualWork(const PoissonInputs& inputs) {
  for (const PoissonInput& input : inputs) {
    const Law& law = *input.service;
    ResidualTerm part{input.service, input.load(), static_cast<double>(law.mean()), law.horizon()};
    if (law.outline.phases <= kMaxResidualPhases && law.factorable()) {
      const Series terms = law.series(kResidualTerms + 1);
      for (int k = 0; k <= kResidualTerms; ++k) {
        part.taylor.push_back(
            static_cast<double>(terms[k + 1] / terms[1] / power(Wide(part.horizon), k)));
      }
    }
    parts_.push_back(std::move(part));
    checkpoint();
  }
}

/// R(u) = (1 - S(u)) / (u mean). Where 1 - R(u) would cancel, it comes from the Taylor series, or
/// for a stiff service from the residual's own generator.
Transform ResidualWork::residual(ResidualTerm& part, Complex u) {
  if (u == 0.0) return {1, 0};
  const bool small = !part.taylor.empty();
  if (const Complex x = u * part.horizon;
      small && std::norm(x) < kResidualRadius * kResidualRadius) {
    Complex complement;
    for (int k = kResidualTerms; k > 0; --k) complement = x * (part.taylor[k] - complement);
    return {1.0 - complement, complement};
  }
  const Transform service = part.service->transform(u);
  const double workspace = part.service->outline.workspace;
  pacer_.advance(50 * workspace * workspace);
  const Complex value = service.complement / (u * part.mean);
  if (!small || !(std::norm(1.0 - value) < 1e-3)) return {value, 1.0 - value, service.diverges};
  if (!part.generator) {
    Generator generator = part.service->working();
    generator.alpha = Moments(part.service->working()).occupancy(1).first;
    generator.mass_at_zero = 0;
    part.generator = std::move(generator);
  }
  return transform_of(*part.generator, u);
}

Transform ResidualWork::operator()(Complex u) {
  Transform sum;
  for (ResidualTerm& part : parts_) {
    const Transform each = residual(part, u);
    sum.value += part.load * each.value;
    sum.complement += part.load * each.complement;
    sum.diverges |= each.diverges;
    pacer_.advance(2000);
  }
  return sum;
}

/// s is convex in a real u.
TakacsEquation::TakacsEquation(const PoissonInputs& inputs)
    : residual_(inputs), idle_(1 - load_of(inputs)) {
  if (inputs.empty()) return;
  double horizon = 0;
  for (const PoissonInput& input : inputs) {
    rate_ += input.rate;
    horizon = std::max(horizon, input.service->horizon());
  }
  const auto s_at = [&](double u) {
    const Root point = at(u);
    return point.residual.diverges || !std::isfinite(point.s.real()) ? HUGE_VAL : point.s.real();
  };
  double low = -1 / horizon, high = 0;
  while (s_at(low) < 0) low *= 2;
  for (int step = 0; step < 400 && high - low > -1e-14 * low; ++step) {
    const double left = std::lerp(low, high, 0.4), right = std::lerp(low, high, 0.6);
    if (s_at(left) < s_at(right)) {
      high = right;
    } else {
      low = left;
    }
  }
  branch_ = high;
}

TakacsEquation::Root TakacsEquation::at(Complex u) {
  const Transform residual = residual_(u);
  return {u * (idle_ + residual.complement), u, residual};
}

/// From the right of the root of a convex function, the secant method does not overshoot.
TakacsEquation::Root TakacsEquation::solved(double s) {
  return solved(s, std::min(std::max(s, 0.0) / idle_, s + rate_), 1);
}

/// The secant method. Right of the branch point the equation is a contraction, with one root; a
/// step that would leave that side gives way to a plain iteration.
TakacsEquation::Root TakacsEquation::solved(Complex s, Complex guess, Complex slope) {
  Root point = at(guess);
  double last_miss = HUGE_VAL;
  for (int iteration = 0; iteration < 500; ++iteration) {
    const double miss = std::abs(s - point.s);
    const double size = std::abs(point.u) * (idle_ + std::abs(point.residual.complement));
    Complex next = point.u + (s - point.s) / slope;
    const bool rounding = miss < 1e-13 * size || std::abs(next - point.u) < 1e-15 * std::abs(next);
    if (miss <= 3e-16 * size || (rounding && miss >= last_miss / 2))
      return {s, point.u, point.residual, slope};
    if (!(next.real() > branch_ && std::isfinite(std::abs(next)))) next = point.u + (s - point.s);
    const Root moved = at(next);
    // A difference near the rounding says nothing of the slope.
    if (std::abs(moved.s - point.s) > 1e-12 * size) {
      slope = (moved.s - point.s) / (moved.u - point.u);
    } else if (!rounding && std::abs(moved.s - point.s) < miss / 4) {
      slope /= 4;
    }
    point = moved;
    last_miss = miss;
  }
  refuse<LimitError>("the busy period's transform cannot be solved at the load ", 1 - idle_,
                     ". Simulate the queue, or for a busy period use the method 'truncation'.");
}

}  // namespace phasetype
