// Uniformization (Jensen 1953) by products of a vector with a sparse matrix, for a generator that
// is too large to square. With q at least the fastest rate and P = I + T / q,
//
//   alpha exp(T x) = sum_k Poisson(k; q x) alpha P^k.
//
// We call the sequence alpha P^k the walk. Each step stores three numbers: the mass that exits, the
// mass that survives, and the mass that was absorbed before. A density or a tail is their sum with
// the Poisson weights, taken outwards from the largest weight. In discrete time P is the model's
// own matrix, and there are no weights.
//
// Shapes: two vectors of p entries, and three numbers for each step. Cost: about q x steps, which
// all times share. A step costs the jumps out of the phases that hold mass.

#include "distributions/sparse_uniformization.hpp"

#include <algorithm>
#include <numbers>
#include <type_traits>
#include <utility>

#include "distributions/poisson_binomial.hpp"
#include "distributions/sparse_uniformization_cost.hpp"
#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

/// No prediction refuses a walk that takes only so many multiplications, about 0.1 s.
constexpr double kTrialWork = 5e7;
/// A walk whose cost was underestimated may pass the limits by this factor.
constexpr double kOverrun = 2;

}  // namespace

void refuse_stiff_walk(int phases, double steps) {
  refuse<LimitError>(
      "this ", phases, "-phase generator is too large to square, and too stiff to follow step ",
      "by step for about ", steps, " steps (its fastest rate times the time). Ask for earlier ",
      "times, or use a model with fewer phases or slower fast phases.");
}

double work_per_step(const Generator& generator) {
  return generator.phases() + (generator.formed()
                                   ? static_cast<double>(generator.jumps.entries.size())
                                   : generator.factors->cost / 8);  // in vector lanes
}

template <class Real>
SparseUniformization<Real>::SparseUniformization(const Generator& generator, double rate)
    : generator_(generator),
      rate_(rate),
      vector_(generator.alpha.begin(), generator.alpha.end()),
      next_(generator.phases()),
      end_(generator.phases()) {
  for (const auto& jump : generator.jumps.entries) jumps_.push_back(Real(jump.value) / rate_);
  for (double own : generator.rates) leaving_.push_back(own / rate_);
  for (double exit : generator.exits) exits_.push_back(Real(exit) / rate_);
}

template <class Real>
void SparseUniformization<Real>::advance() {
  const SparseRows& jumps = generator_.jumps;
  const bool formed = generator_.formed();
  Real leaving{}, surviving{};
  int first = formed ? first_ : 0, end = formed ? end_ : generator_.phases();
  if (!formed) generator_.factors->apply(vector_.data(), next_.data(), 1, 1 / rate_);
  for (int i = first_; i < end_; ++i) {
    const Real mass = std::exchange(vector_[i], Real{});
    if (is_zero(mass)) continue;
    surviving += mass;
    leaving += mass * exits_[i];
    next_[i] += leaving_[i] < 0.5 ? diminish(mass, leaving_[i]) : mass * (1 - leaving_[i]);
    if (!formed) continue;
    for (std::size_t e = jumps.starts[i]; e < jumps.starts[i + 1]; ++e) {
      const int j = jumps.entries[e].column;
      next_[j] += mass * jumps_[e];
      first = std::min(first, j);
      end = std::max(end, j + 1);
    }
  }
  history_.push_back({leaving, surviving, absorbed_});
  absorbed_ += leaving;
  step_work_ = formed
                   ? static_cast<double>(end_ - first_ + jumps.starts[end_] - jumps.starts[first_])
                   : work_per_step(generator_) * (std::is_same_v<Real, Wide> ? kWideCost : 1);
  work_ += step_work_;
  std::swap(vector_, next_);
  // Mass that is about to underflow would otherwise linger as a rounded constant.
  const auto spent = [](Real mass) {
    return std::is_same_v<Real, Wide> ? is_zero(mass) : mass < 1e-300;
  };
  for (; first < end && spent(vector_[first]); ++first) vector_[first] = Real{};
  for (; first < end && spent(vector_[end - 1]); --end) vector_[end - 1] = Real{};
  first_ = first;
  end_ = end;
  pacer_.advance(4 * step_work_ + 20);
}

template <class Real>
void SparseUniformization<Real>::check_cost(std::size_t steps) {
  const auto taken = static_cast<double>(history_.size());
  if (taken > kOverrun * kMaxSteps || work_ > kOverrun * kMaxWork)
    refuse_stiff_walk(generator_.phases(), static_cast<double>(steps));
  if (work_ + 20 * taken < kTrialWork) return;
  const double most_per_step = std::max(step_work_, work_per_step(generator_));
  if (expected_ <= kMaxSteps && expected_ * most_per_step <= kMaxWork) return;
  if (!affordable_) {
    affordable_ = affordable_steps(generator_, rate_, std::is_same_v<Real, Wide>, step_work_,
                                   kMaxWork, kMaxSteps);
  }
  if (expected_ > *affordable_) refuse_stiff_walk(generator_.phases(), expected_);
}

template <class Real>
Real SparseUniformization<Real>::after(Quantity quantity, std::size_t steps) {
  while (history_.size() <= steps && !finished()) {
    check_cost(steps);
    advance();
  }
  if (steps < history_.size()) return history_[steps][static_cast<int>(quantity)];
  return quantity == Quantity::absorbed ? absorbed_ : Real{};
}

template <class Real>
bool SparseUniformization<Real>::long_over(double steps) const {
  // Poisson(3 n + 3000) is at most n with a probability far below the smallest double.
  return finished() && steps > 3 * static_cast<double>(history_.size()) + 3000;
}

template <class Real>
Evaluation SparseUniformization<Real>::read_step(Quantity quantity, double steps) {
  const double index = std::min(steps - (quantity == Quantity::density), 0x1p60);
  const Real value = after(quantity, static_cast<std::size_t>(index));
  if (std::is_same_v<Real, Wide> || !(value < 1e-250)) return {value};
  return {0, long_over(steps) ? Evaluation::Status::vanished : Evaluation::Status::underflowed};
}

template <class Real>
std::vector<Real> SparseUniformization<Real>::weighted_sum(
    const std::function<Real(double)>& weight, const std::function<Real(double)>& rest) {
  std::vector<Real> sum(generator_.phases());
  Real total{};
  for (std::size_t k = 0; !finished(); ++k) {
    const Real share = weight(static_cast<double>(k));
    for (int i = first_; i < end_ && !is_zero(share); ++i) sum[i] += share * vector_[i];
    const Real surviving = after(Quantity::survival, k);
    total += share * surviving;
    if (surviving * rest(static_cast<double>(k)) < total * 1e-17) break;
  }
  return sum;
}

template <class Real>
Evaluation SparseUniformization<Real>::read(Quantity quantity, double time) {
  constexpr bool kWide = std::is_same_v<Real, Wide>;
  // Only its law knows when an operator's mass underflows, so its evaluator predicts that walk.
  if (generator_.formed() || kWide) expect(rate_ * time);
  if (generator_.discrete) return read_step(quantity, time);
  Evaluation evaluation;
  Wide wide_mean = Wide(rate_) * time;
  if (Wide(0x1p60) < wide_mean) {
    evaluation.halvings = static_cast<int>(log(wide_mean) / std::numbers::ln2) - 59;
    wide_mean = Wide(rate_) * std::ldexp(time, -evaluation.halvings);
  }
  const auto mean = static_cast<double>(wide_mean);
  auto start = static_cast<std::size_t>(mean);
  after(quantity, start);
  if (long_over(mean) && (!kWide || quantity == Quantity::absorbed))
    return {0, Evaluation::Status::vanished};
  if (start >= history_.size() && quantity != Quantity::absorbed) start = history_.size() - 1;

  // Outwards from the mode. The quantities are at most 1, so each side may stop once the Poisson
  // mass beyond it is negligible; that mass is below the next weight times `reach`.
  const Wide at_start = Wide::exp(log_poisson(static_cast<double>(start), wide_mean));
  const double reach = 1e17 * (2 + std::sqrt(std::min(mean, kMaxSteps)));
  const Real floor = kWide ? 0 : 1e-280;
  Real sum{}, weight = static_cast<Real>(at_start);
  std::size_t terms = 0;
  for (std::size_t k = start; sum + floor < weight * reach; ++terms) {
    sum += weight * after(quantity, k);
    if (++k >= history_.size() && finished() && quantity != Quantity::absorbed) break;
    weight *= static_cast<Real>(wide_mean) / static_cast<double>(k);
  }
  weight = static_cast<Real>(at_start);
  for (std::size_t k = start; k > 0 && sum + floor < weight * reach; --k, ++terms) {
    weight *= static_cast<double>(k) / mean;
    sum += weight * after(quantity, k - 1);
  }
  pacer_.advance(10 * static_cast<double>(terms));

  if (!kWide && sum < 1e-250) return {0, Evaluation::Status::underflowed};
  evaluation.value = quantity == Quantity::density ? Wide(sum) * rate_ : Wide(sum);
  return evaluation;
}

template class SparseUniformization<double>;
template class SparseUniformization<Wide>;

}  // namespace phasetype
