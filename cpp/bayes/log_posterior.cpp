// The log-posterior of a mixture with real shapes and free weights, with its gradient and Hessian.
// The coordinates are the logarithms of each weight w_i, mean mu_i and shape nu_i. Let N = n +
// sum_i phi_i for n values, and let h and g be the priors of a mean and a shape. Up to a constant
// for each k,
//
//   l = sum over the values of log(sum_i w_i f_i(t)) - N sum_i w_i
//       + sum_i (phi_i log w_i + log(mu_i h(mu_i)) + log(nu_i g(nu_i))).
//
// A pinned shape is no coordinate, and so has g(nu_i) without the factor nu_i. The sums over the
// exact values are in simd/gamma_mixture_hessian.hpp.
//
// Shapes: the gradient has 3k entries, and the information is 3k x 3k.

#include "bayes/log_posterior.hpp"

#include "bayes/censored_values.hpp"
#include "bayes/incomplete_gamma.hpp"
#include "runtime/interrupt.hpp"
#include "simd/dispatch.hpp"

namespace phasetype::bayes {
namespace {

/// A weighted probability, and its derivatives by the log mean b and the log shape c, in the order
/// of the kernel's moments: 1, b, c, bb, bc, cc.
using Derivatives = std::array<double, 6>;

void add_own_block(PosteriorDerivatives& slope, std::size_t part, const Derivatives& sums) {
  const std::size_t at = 3 * part, width = slope.gradient.size();
  double* block = slope.information.data() + at * width + at;
  for (int c = 0; c < 3; ++c) slope.gradient[at + c] += sums[c], block[c * width] -= sums[c];
  block[width + 1] -= sums[3], block[2 * width + 1] -= sums[4], block[2 * width + 2] -= sums[5];
}

/// A part, and the same with its shape a little smaller and larger, for differences.
class ShiftedPart {
 public:
  explicit ShiftedPart(const RelaxedComponent& part) : pinned_(part.pinned) {
    for (int side = 0; side < 3; ++side) {
      const double shape = part.shape * std::exp(kStep * (side - 1));
      at_[side] = {std::exp(part.log_weight), std::exp(part.log_mean), shape, part.log_mean};
      peaks_[side] = peak_of(shape);
    }
  }

  Derivatives derivatives(const CensoredGroup& interval) const {
    const double mean = at_[1].mean, shape = at_[1].shape, log_mean = at_[1].log_mean;
    Derivatives found{probability_of(interval, at_[1], peaks_[1].log)};
    if (!pinned_) {
      const double less = probability_of(interval, at_[0], peaks_[0].log);
      const double more = probability_of(interval, at_[2], peaks_[2].log);
      found[2] = (more - less) / (2 * kStep);
      found[5] = (more - 2 * found[0] + less) / (kStep * kStep);
    }
    // By the log mean, the survival function at t has the derivative t f(t).
    const auto add_end = [&](double time, double log_time, double sign) {
      if (time == 0 || time == HUGE_VAL) return;
      const double excess = time / mean - 1, deviance = excess - (log_time - log_mean);
      const double height = sign * std::exp(peaks_[1].log - shape * deviance);
      found[1] += height, found[3] += height * shape * excess;
      found[4] += height * (peaks_[1].slope - shape * deviance);
    };
    add_end(interval.lower, interval.log_lower, 1);
    add_end(interval.upper, interval.log_upper, -1);
    for (double& each : found) each *= at_[1].weight;
    return found;
  }

 private:
  static constexpr double kStep = 1e-3;
  bool pinned_;
  Component at_[3];
  Peak peaks_[3];
};

}  // namespace

double shape_of_total(const Prior& prior, double count, int size) {
  for (int i = 0; i < size; ++i) count += prior.concentration(i);
  return count;
}

LogPosterior::LogPosterior(const Prior& prior, ServiceData values)
    : prior_(prior), values_(std::move(values)) {
  for (const Group& group : values_.groups) {
    times_.push_back(group.time);
    log_times_.push_back(group.log_time);
    roots_.push_back(std::sqrt(group.count));
  }
  const std::size_t size = (times_.size() + kMaxLanes - 1) / kMaxLanes * kMaxLanes;
  if (size == 0) return;
  times_.resize(size, double{times_.back()});
  log_times_.resize(size, double{log_times_.back()});
  roots_.resize(size, 0);
}

/// A sharp part is left out where its density has fallen by exp(-40).
GammaBranch LogPosterior::branch_of(const RelaxedComponent& part, double log_peak,
                                    double peak_slope) const {
  GammaBranch branch{part.log_weight + log_peak,
                     part.shape,
                     std::exp(-part.log_mean),
                     part.log_mean,
                     peak_slope,
                     0,
                     times_.size()};
  if (part.shape < 8) return branch;
  const auto far = [&](std::size_t j) {
    return part.shape * (times_[j] * branch.rate - 1 - log_times_[j] + part.log_mean) > 40;
  };
  const auto below = [&](std::size_t j) { return log_times_[j] < part.log_mean && far(j); };
  const auto above = [&](std::size_t j) { return log_times_[j] > part.log_mean && far(j); };
  while (branch.first < branch.end && below(branch.first + kMaxLanes - 1))
    branch.first += kMaxLanes;
  while (branch.first < branch.end && above(branch.end - kMaxLanes)) branch.end -= kMaxLanes;
  return branch;
}

void LogPosterior::evaluate(const RelaxedMixture& parts, PosteriorDerivatives& slope) {
  checkpoint();
  const std::size_t size = parts.size(), width = 3 * size;
  std::array<GammaBranch, kMaxBranches> branches;
  std::array<Peak, kMaxBranches> peaks;
  std::array<double, 6 * kMaxBranches> moments;
  double covered = 0;
  for (std::size_t i = 0; i < size; ++i) {
    peaks[i] = peak_of(parts[i].shape);
    branches[i] = branch_of(parts[i], peaks[i].log, peaks[i].slope);
    covered += static_cast<double>(branches[i].end - branches[i].first);
  }
  rows_.resize(std::max(rows_.size(), (width + 1) * times_.size()));
  slope.gradient.assign(width, 0), slope.complete.resize(width);
  slope.information.resize(width * width), slope.log_densities.resize(times_.size());
  slope.value =
      kernels().curvature({times_.data(), log_times_.data(), roots_.data(), times_.size(),
                           branches.data(), static_cast<int>(size), rows_.data(), moments.data(),
                           slope.information.data(), slope.log_densities.data()});
  for (std::size_t i = 0; i < size; ++i) {
    const double* m = moments.data() + 6 * i;
    add_own_block(slope, i,
                  {m[0], m[1], m[2], m[3] - m[1] - parts[i].shape * m[0], m[4] + m[1],
                   m[5] + m[2] + (peaks[i].bend - peaks[i].slope) * m[0]});
  }
  if (!values_.intervals.empty()) add_intervals(parts, slope);
  add_prior(parts, slope);
  const auto k = static_cast<double>(size);
  work_ += 2000 + covered * (5 + k / 2) +
           k * (500 + 6 * k * k + 250 * static_cast<double>(values_.intervals.size()));
}

void LogPosterior::add_intervals(const RelaxedMixture& parts, PosteriorDerivatives& slope) const {
  const std::vector<ShiftedPart> shifted(parts.begin(), parts.end());
  const std::size_t width = slope.gradient.size();
  std::vector<Derivatives> found(parts.size());
  std::vector<double> scores(width);
  for (const CensoredGroup& interval : values_.intervals) {
    double total = 1e-200;
    for (std::size_t i = 0; i < parts.size(); ++i) {
      found[i] = shifted[i].derivatives(interval);
      total += found[i][0];
    }
    slope.value += interval.count * std::log(total);
    for (std::size_t i = 0; i < parts.size(); ++i) {
      for (int c = 0; c < 3; ++c) scores[3 * i + c] = found[i][c] / total;
      for (double& each : found[i]) each *= interval.count / total;
      add_own_block(slope, i, found[i]);
    }
    for (std::size_t row = 0; row < width; ++row) {
      const double factor = interval.count * scores[row];
      for (std::size_t j = 0; j <= row; ++j)
        slope.information[row * width + j] += factor * scores[j];
    }
  }
}

void LogPosterior::add_prior(const RelaxedMixture& parts, PosteriorDerivatives& slope) const {
  const auto size = static_cast<int>(parts.size());
  const double n = shape_of_total(prior_, values_.total(), size);
  slope.value += prior_.log_size(size) + peak_of(n).log + n;
  for (int i = 0; i < size; ++i) {
    const RelaxedComponent& part = parts[i];
    const Component component{1, std::exp(part.log_mean), part.shape, part.log_mean};
    const double members = slope.gradient[3 * i], expected = n * std::exp(part.log_weight);
    const double tail = part.pinned ? prior_.tail_probability(component) : 0;
    const double pull = std::lerp(prior_.scale(false), prior_.scale(true), tail) / component.mean;
    const double decay = part.pinned ? 0 : prior_.shape_rate() * part.shape;
    slope.value += prior_.concentration(i) * part.log_weight - expected + part.log_mean +
                   (part.pinned ? prior_.log_component(component)
                                : prior_.log_body(component) + std::log(part.shape));
    const double gradient[] = {prior_.concentration(i) - expected, pull - prior_.alpha(),
                               1 - decay};
    const double bend[] = {expected, pull, decay};
    const double complete[] = {members, members * part.shape, members / 2};
    for (int c = 0, at = 3 * i; c < 3; ++c, ++at) {
      slope.gradient[at] += gradient[c];
      slope.information[at * (3 * size + 1)] += bend[c];
      slope.complete[at] = complete[c] + 1;
    }
  }
}

}  // namespace phasetype::bayes
