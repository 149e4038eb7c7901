// Adaptive Gauss-Legendre quadrature. On a segment [a, b], the rule with 12 nodes x_i in [0, 1] is
//
//   integral of f = (b - a) sum_i w_i f(a + (b - a) x_i).
//
// Its error is estimated by the difference from the rule on the segment's two halves, and a segment
// whose error is too large is halved.

#include "distributions/gauss_legendre.hpp"

#include <array>
#include <numbers>
#include <utility>

#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

constexpr int kNodes = 12;
constexpr std::size_t kMaxSegments = 200'000;

struct Node {
  double position, weight;  // on [0, 1]
};

/// The roots of Legendre's polynomial, by Newton's method.
std::array<Node, kNodes> gauss_legendre() {
  std::array<Node, kNodes> nodes;
  for (int i = 0; i < kNodes; ++i) {
    long double x = std::cos(std::numbers::pi * (i + 0.75) / (kNodes + 0.5)), slope = 1;
    for (int iteration = 0; iteration < 8; ++iteration) {
      long double before = 1, value = x;
      for (int n = 2; n <= kNodes; ++n) {
        before = std::exchange(value, ((2 * n - 1) * x * value - (n - 1) * before) / n);
      }
      slope = kNodes * (x * value - before) / (x * x - 1);
      x -= value / slope;
    }
    nodes[i] = {static_cast<double>((1 - x) / 2),
                static_cast<double>(1 / ((1 - x * x) * slope * slope))};
  }
  return nodes;
}

Wide distance(Complex a, Complex b) { return std::abs(a - b); }

const std::array<Node, kNodes>& legendre_nodes() {
  static const std::array<Node, kNodes> nodes = gauss_legendre();
  return nodes;
}

// Built on loading, before any thread can be caught at it by a fork.
[[maybe_unused]] const bool has_legendre_nodes = (legendre_nodes(), true);

}  // namespace

template <class Value>
Value Integral<Value>::rule(double from, double to) {
  Value sum{};
  for (const Node& node : legendre_nodes())
    sum += integrand_(from + (to - from) * node.position) * node.weight;
  pacer_.advance(5000);
  return sum * (to - from);
}

template <class Value>
auto Integral<Value>::segment(double from, double to, Value whole) -> Segment {
  const double middle = from + (to - from) / 2;
  const Value left = rule(from, middle), right = rule(middle, to);
  return {from, to, left, right, distance(whole, left + right)};
}

template <class Value>
void Integral<Value>::add(double from, double to) {
  if (!std::isfinite(to)) refuse("the model's tail reaches beyond the range of doubles.");
  segments_.push_back(segment(from, to, rule(from, to)));
  size_ += distance(segments_.back().left + segments_.back().right, Value{});
}

template <class Value>
void Integral<Value>::add(const Panels& panels, double end) {
  for (double edge = 0; edge < end; edge = panels.after(edge)) {
    add(edge, std::min(end, panels.after(edge)));
  }
}

template <class Value>
Value Integral<Value>::refined() {
  for (;;) {
    Value total{};
    size_ = 0;
    for (const Segment& each : segments_) {
      total += each.left + each.right;
      size_ += distance(each.left, Value{}) + distance(each.right, Value{});
    }
    if (is_zero(size_)) return total;
    // A value of exp(-L) is itself no better than L times the rounding of its time.
    const Wide tolerance = size_ * std::max(1e-11, 1e-14 * std::abs(log(size_)));
    const std::size_t count = segments_.size();
    for (std::size_t i = 0; i < count; ++i) {
      const auto [from, to, left, right, error] = segments_[i];
      if (!(tolerance < error) || to - from < 1e-14 * to) continue;
      const double middle = from + (to - from) / 2;
      segments_[i] = segment(from, middle, left);
      segments_.push_back(segment(middle, to, right));
    }
    if (segments_.size() == count) return total;
    if (segments_.size() > kMaxSegments) {
      refuse<LimitError>(
          "this model is too large to factorise, and the integral that stands in for that ",
          "oscillates too fast. Ask for a smaller argument.");
    }
  }
}

template class Integral<Wide>;
template class Integral<Complex>;

}  // namespace phasetype
