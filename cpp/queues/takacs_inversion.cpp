// The distribution of a busy period or of a priority class's wait, from a Laplace transform F that
// depends on the root of Takács's equation (queues/takacs_equation.cpp). It takes the trapezoidal
// rule on Bromwich's integral, with Euler summation (Abate and Whitt 1995):
//
//   f(t) = exp(a t) / (2 t) Re(F(a) / 2 + sum_{j >= 1} i^j F(a + i j pi / (2 t))).
//
// The line a lies kEulerDamping / t to the right of the saddle point of exp(s t) F(s). Each root is
// found from a guess that extrapolates the roots before it.

#include "queues/takacs_inversion.hpp"

#include <numbers>
#include <utility>

#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

/// The trapezoidal rule takes two steps for each half turn of exp(s t). Aliasing is then
/// exp(-4 kEulerDamping), and rounding grows by exp(kEulerDamping).
constexpr double kEulerDamping = 7;
constexpr int kAveraged = 16, kMaxEulerTerms = 200'000;
/// The range in which a transform on the real axis is trusted.
constexpr double kLeastImage = 1e-280, kGreatestImage = 1e280;

/// The binomial average of the last partial sums.
double euler_average(const std::vector<double>& sums) {
  double average = 0, weight = std::ldexp(1.0, -kAveraged);
  for (int k = 0; k <= kAveraged; weight *= (kAveraged - k) / (k + 1.0), ++k) {
    average += weight * sums[sums.size() - 1 - k];
  }
  return average;
}

/// F(s) / time, where F is the transform of the quantity. A density is taken times `time`.
Complex image_of(Quantity quantity, const TakacsInversion::Image& image, Complex s, double time) {
  if (quantity == Quantity::density) return image.positive;
  return (quantity == Quantity::survival ? image.complement : image.positive) / (s * time);
}

}  // namespace

TakacsInversion::TakacsInversion(const Law& law, const PoissonInputs& interruptions,
                                 std::vector<LawPtr> services, ImageAt image)
    : law_(law),
      equation_(interruptions),
      services_(std::move(services)),
      image_(std::move(image)),
      edge_(find_edge()) {}

/// The branch point, unless a pole comes first.
double TakacsInversion::find_edge() {
  const auto converges = [&](double u) {
    const TakacsEquation::Root point = equation_.at(u);
    const Image image = image_(point);
    return !point.residual.diverges && !image.diverges && image.positive.real() < kGreatestImage;
  };
  double low = std::max(-1 / services_[0]->horizon(), equation_.branch()), high = 0;
  while (converges(low)) {
    if (low == equation_.branch()) return low;
    high = std::exchange(low, std::max(2 * low, equation_.branch()));
  }
  for (int step = 0; step < 1200 && high - low > -1e-14 * low; ++step) {
    const double middle = (low + high) / 2;
    (converges(middle) ? high : low) = middle;
  }
  return high;
}

/// A golden-section search in the logarithm of u's distance from the edge. It needs no root.
TakacsInversion::Saddle TakacsInversion::saddle(Quantity quantity, double time) {
  const double edge = quantity == Quantity::absorbed ? 0 : edge_, stages = law_.outline.stages;
  const auto at = [&](double distance) -> Saddle {
    const double u = edge + std::exp(distance);
    const TakacsEquation::Root point = equation_.at(u == 0 ? -1e-9 * edge : u);
    const double s = point.s.real();
    const Image image = image_(point);
    const double own = (quantity == Quantity::survival ? image.complement : image.positive).real();
    if (!(std::abs(own) > kLeastImage)) return {s, HUGE_VAL};
    const double divisor =
        quantity == Quantity::density ? 0 : std::log(std::abs(s)) + std::log(time);
    return {s, s * time + std::log(std::abs(own)) - divisor};
  };
  constexpr double kGolden = std::numbers::phi - 1;
  double low = std::log(std::max(0.01 / time, -1e-13 * edge));
  double high = std::log((10 + 4 * stages) / time / equation_.idle() - edge);
  double left = std::lerp(high, low, kGolden), right = std::lerp(low, high, kGolden);
  Saddle at_left = at(left), at_right = at(right);
  for (int step = 0; step < 60 && high - low > 0.3 / std::sqrt(stages + 1); ++step) {
    if (at_left.height <= at_right.height) {
      high = std::exchange(right, left);
      at_right = std::exchange(at_left, at(left = std::lerp(high, low, kGolden)));
    } else {
      low = std::exchange(left, right);
      at_left = std::exchange(at_right, at(right = std::lerp(low, high, kGolden)));
    }
  }
  return at_left.height <= at_right.height ? at_left : at_right;
}

/// Nearly constant services leave steps in the distribution, which take more terms to resolve.
/// After many services their sum has smoothed the steps out.
int TakacsInversion::fewest_terms(double time) const {
  double sharpest = 0;
  for (const LawPtr& service : services_) {
    const double stages = service->outline.stages;
    const double served = time * service->outline.positive / static_cast<double>(service->mean());
    sharpest = std::max(sharpest, stages * (served < 2 * stages ? served + 1 : 1));
  }
  return 28 + static_cast<int>(std::min<double>(3 * std::sqrt(sharpest), kMaxEulerTerms));
}

/// The series at the top of this file. Its terms are taken in pairs, which alternate in sign.
double TakacsInversion::inverted(Quantity quantity, double time) {
  const Saddle best = saddle(quantity, time);
  if (best.height < -780 || best.height == HUGE_VAL) return 0;
  const double stride = std::numbers::pi / 2 / time;
  double real = best.s + kEulerDamping / time;
  if (std::abs(real * time) < 1e-6) real = 1e-6 / time;
  TakacsEquation::Root point = equation_.solved(real);
  const Image first = image_(point);
  // A constant adds nothing after time zero, so the smaller of F and F - 1 serves for a density.
  const bool from_complement =
      quantity == Quantity::density && std::abs(first.complement) < std::abs(first.positive);
  const auto term_of = [&](const Image& image, Complex s) {
    return from_complement ? -image.complement : image_of(quantity, image, s, time);
  };
  const double unit = std::abs(image_of(quantity, first, real, time));
  if (unit == 0) return 0;
  std::vector<double> sums{term_of(first, real).real() / unit / 2};
  double squares = sums[0] * sums[0];
  Complex last_move, bend;
  const auto next_term = [&](std::size_t j) {
    const Complex s(real, stride * static_cast<double>(j)), before = point.u;
    Complex guess = before + (j == 1 ? Complex(0, stride) / point.slope : last_move + bend);
    if (!(guess.real() > equation_.branch())) guess = before;
    point = equation_.solved(s, guess, point.slope);
    if (j > 1) bend = point.u - before - last_move;
    last_move = point.u - before;
    const Complex term = term_of(image_(point), s) / unit;
    squares += std::norm(term);
    return term;
  };
  double last = HUGE_VAL;
  for (int terms = fewest_terms(time); terms <= kMaxEulerTerms; terms += terms / 2) {
    for (std::size_t k = sums.size(); k < static_cast<std::size_t>(terms); ++k) {
      const double odd = next_term(2 * k - 1).imag(), even = next_term(2 * k).real();
      sums.push_back(sums.back() + (k % 2 == 1 ? -1 : 1) * (odd + even));
    }
    const double value = euler_average(sums);
    if (std::abs(value - last) <= 1e-10 * std::abs(value) + 3e-14 * std::sqrt(squares)) {
      const Wide size = Wide::exp(real * time) * unit * (value / 2);  // zero if it is negative
      return static_cast<double>(quantity == Quantity::density ? size / time : size);
    }
    last = value;
  }
  refuse<LimitError>("the services are too sharp to invert the transform at the time ", time,
                     ". Use fewer phases, or for a busy period the method 'truncation'.");
}

double TakacsInversion::read(Quantity quantity, double time) {
  const Outline& outline = law_.outline;
  // Nothing changes within so short a time.
  if (const double instant = 1e-17 / outline.fastest; time < instant)
    return read(quantity, instant) * (quantity == Quantity::absorbed ? time / instant : 1);
  if (quantity == Quantity::absorbed && law_.mean() < Wide(time) * outline.positive)
    return outline.positive - read(Quantity::survival, time);
  if (quantity != Quantity::survival) return inverted(quantity, time);
  if (time != known_time_) {
    known_survival_ = std::min(inverted(quantity, time), outline.positive);
    known_time_ = time;
  }
  return known_survival_;
}

}  // namespace phasetype
