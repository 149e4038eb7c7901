// The sketch on which a fit searches: a few dozen weighted nodes that stand for the whole trace.
// With u = log(x / mean), it starts from one piece, and again and again splits the piece whose
// three-point Gauss rule in u has the largest error. A split at the piece's mean c is smooth: a
// value gives the share
//
//   Phi((u - c) / kSoftness)
//
// of its weight to the upper piece, where Phi is the normal cdf. The nodes and weights of all the
// rules are then rounded to 15 bits.

#include "traces/search_sketch.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numbers>

#include "traces/gauss_rule.hpp"

namespace phasetype {
namespace {

/// The standard deviation of a cut in log time: six of the summary's widest bins.
constexpr double kSoftness = 0.1;
constexpr double kNoise = 1e-7;
constexpr double kSmallest = 1e-300;
constexpr int kKeptBits = 14;

double rounded(double x) {
  const int exponent = std::ilogb(x) - kKeptBits;
  return std::ldexp(std::round(std::ldexp(x, -exponent)), exponent);
}

/// A share of the weights from index `first` on, with its three-point rule in log time.
struct Piece {
  std::size_t first;
  std::vector<double> weights;
  double mass = 0, centre = 0, error = 0;
  GaussRule rule;

  Piece(std::size_t first_index, std::vector<double> shares, const std::vector<double>& logs)
      : first(first_index), weights(std::move(shares)) {
    const double* u = &logs[first];
    for (std::size_t i = 0; i < weights.size(); ++i) {
      mass += weights[i];
      centre += weights[i] * u[i];
    }
    if (!(mass > 0)) return;
    centre /= mass;
    std::array<double, 7> moments{};
    for (std::size_t i = 0; i < weights.size(); ++i) {
      double term = weights[i] / mass;
      for (double& moment : moments) {
        moment += term;
        term *= u[i] - centre;
      }
    }
    rule = gauss_rule(std::span(moments).first(6), kNoise, u[0] - centre - kSoftness,
                      u[weights.size() - 1] - centre + kSoftness);
    double missed = moments[6];
    for (int i = 0; i < rule.points; ++i) missed -= rule.weights[i] * std::pow(rule.nodes[i], 6);
    // The rule's error in the sixth moment. A log-density is nearly straight in log time below the
    // mean, and bends ever more above it.
    if (missed > kNoise) error = mass * std::pow(missed, 0.7) * (1 + std::exp(centre));
  }
};

}  // namespace

Sketch make_sketch(const Sample& sample, double smallest, double largest, int extra_pieces) {
  const double unit = sample.mean();
  const double octaves = std::log2(largest) - std::log2(smallest);
  const int pieces =
      static_cast<int>(std::min(40.0, 6.5 + octaves * std::numbers::ln2)) + extra_pieces;
  std::vector<double> logs;
  for (double time : sample.times) logs.push_back(std::log(std::max(time / unit, kSmallest)));

  std::vector<Piece> parts{Piece(0, sample.weights, logs)};
  while (static_cast<int>(parts.size()) < pieces) {
    const auto worst = std::ranges::max_element(parts, {}, &Piece::error);
    if (worst->error == 0) break;
    std::vector<double> left, right;
    for (std::size_t i = 0; i < worst->weights.size(); ++i) {
      const double z = (logs[worst->first + i] - worst->centre) / (kSoftness * std::numbers::sqrt2);
      const double beyond = std::abs(z) < 6.5 ? std::erfc(std::abs(z)) / 2 : 0;
      if (z < 6.5) left.push_back(worst->weights[i] * (z < 0 ? 1 - beyond : beyond));
      if (z > -6.5) right.push_back(worst->weights[i] * (z < 0 ? beyond : 1 - beyond));
    }
    const std::size_t right_first = worst->first + worst->weights.size() - right.size();
    *worst = Piece(worst->first, std::move(left), logs);
    parts.emplace_back(right_first, std::move(right), logs);
  }

  std::map<double, double> nodes;
  double total = 0;
  for (const Piece& part : parts) {
    for (int i = 0; i < part.rule.points; ++i) {
      // The irrational factor keeps a ratio of counts off the midpoints of the rounding.
      const double weight = rounded(part.mass * part.rule.weights[i] * std::numbers::pi);
      nodes[rounded(std::exp(part.centre + part.rule.nodes[i]))] += weight;
      total += weight;
    }
  }
  Sketch sketch{{}, unit, rounded(std::max(smallest / unit, kSmallest))};
  for (const auto& [time, weight] : nodes) {
    sketch.sample.times.push_back(time);
    sketch.sample.weights.push_back(weight / total);
  }
  return sketch;
}

}  // namespace phasetype
