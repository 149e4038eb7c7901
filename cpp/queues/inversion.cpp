#include "queues/inversion.hpp"

#include <numbers>
#include <utility>

#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

/// Aliasing is exp(-kDamping), and rounding grows by exp(kDamping / 2).
constexpr double kDamping = 24.5;
constexpr int kAveraged = 16, kMaxEulerTerms = 200'000;

/// The binomial average of the last partial sums.
double euler_average(const std::vector<double>& sums) {
  double average = 0, weight = std::ldexp(1.0, -kAveraged);
  for (int k = 0; k <= kAveraged; weight *= (kAveraged - k) / (k + 1.0), ++k) {
    average += weight * sums[sums.size() - 1 - k];
  }
  return average;
}

}  // namespace

/// s = u - rate (1 - S(u)) is convex in a real u, and its least value is the singularity.
BusyTransform::BusyTransform(const Law& service, double rate) : service_(service), rate_(rate) {
  const auto s_at = [&](double u) {
    const Transform transform = service.transform(u);
    return transform.diverges ? HUGE_VAL : u - rate * transform.complement.real();
  };
  double low = -1 / service.horizon(), high = 0;
  while (s_at(low) < 0) low *= 2;
  for (int step = 0; step < 100; ++step) {
    const double left = std::lerp(low, high, 0.4), right = std::lerp(low, high, 0.6);
    if (s_at(left) < s_at(right)) {
      high = right;
    } else {
      low = left;
    }
  }
  branch_ = high;
  decay_ = std::max(0.0, -s_at(high));
}

/// The secant method. Right of the branch point the equation is a contraction, with one root; a
/// step that would leave that side gives way to a plain iteration.
Transform BusyTransform::solved(Complex s, Complex& u) {
  Complex last_u, last_miss;
  for (int iteration = 0; iteration < 500; ++iteration) {
    const Transform transform = service_.transform(u);
    pacer_.advance(2000 + 50 * service_.outline.workspace * service_.outline.workspace);
    const Complex miss = s + rate_ * transform.complement - u;
    const double size = std::abs(u) + std::abs(s);
    const bool stalled =
        iteration > 0 && std::abs(miss) < 1e-13 * size && std::abs(miss) >= std::abs(last_miss);
    if (stalled || std::abs(miss) <= 2e-16 * size) return transform;
    Complex next = iteration == 0 ? u + miss : u - miss * ((u - last_u) / (miss - last_miss));
    if (!(next.real() > branch_ && std::isfinite(std::abs(next)))) next = u + miss;
    last_u = std::exchange(u, next);
    last_miss = miss;
  }
  refuse("the busy period's transform cannot be solved at this load. Use the method 'truncation'.");
}

double BusyTransform::read(Quantity quantity, double time) {
  if (decay_ * time > 780) return quantity == Quantity::absorbed ? service_.outline.positive : 0;
  const bool shifted = decay_ * time > 2;
  const double services = time / static_cast<double>(service_.mean());
  if (quantity == Quantity::absorbed && (shifted || services > 1)) {
    return service_.outline.positive - read(Quantity::survival, time);
  }
  // Sharp services leave steps in the distribution, until enough of them have blurred each other.
  const double stages = service_.outline.stages;
  int terms =
      40 + (services < 2 * stages ? static_cast<int>(3 * std::sqrt(stages * (services + 1))) : 0);
  const double real = kDamping / (2 * time) - (shifted ? decay_ * (1 - 1e-9) : 0);
  const double scale = std::exp(kDamping / 2) / time,
               unit = quantity == Quantity::density ? 1 / time : 1;
  std::vector<double> sums;
  double noise = 0;  // the squared rounding of a density's terms, which do not fall with 1 / s
  Complex u = std::max(real, 0.0) + 1 / time;
  for (double last = HUGE_VAL; terms <= kMaxEulerTerms; terms += terms / 2) {
    while (static_cast<int>(sums.size()) < terms) {
      const std::size_t k = sums.size();
      const Complex s(real, std::numbers::pi * static_cast<double>(k) / time);
      if (k > 0) u += Complex(0, std::numbers::pi / time);
      const Transform b = solved(s, u);
      const Complex positive = b.value - service_.outline.atom;
      // A constant adds nothing after time zero, so the smaller of B and B - 1 serves.
      const Complex image = quantity == Quantity::survival   ? b.complement / s
                            : quantity == Quantity::absorbed ? positive / s
                            : services > 1                   ? -b.complement
                                                             : positive;
      if (quantity == Quantity::density)
        noise += std::norm(image * (1 + std::abs(b.value * s) * time / services));
      sums.push_back(k == 0 ? image.real() / 2
                            : sums.back() + (k % 2 == 1 ? -1 : 1) * image.real());
    }
    const double value = scale * euler_average(sums);
    if (std::abs(value - last) <
        1e-10 * unit + 1e-9 * std::abs(value) + 2e-16 * scale * std::sqrt(noise)) {
      return std::max(value, 0.0) * (shifted ? std::exp(-decay_ * (1 - 1e-9) * time) : 1);
    }
    last = value;
  }
  refuse("the service is too sharp to invert its busy period at ", time,
         ". Use the method 'truncation'.");
}

}  // namespace phasetype
