// The busy period of an M/PH/1 queue that holds at most a fixed number of customers (Neuts's
// truncation). That period is phase-type, on the pairs of a service phase and a queue length. With
// q as the arrival rate plus the fastest rate of the service, uniformization gives
//
//   P(B > t) = sum_k Poisson(k; q t) (the mass that is left after k steps).
//
// A step is in simd/busy_period_step.hpp. Shapes: the state is phases x levels. Cost: about q t
// steps, which all times share.

#include "queues/busy_period_truncation.hpp"

#include "distributions/poisson_binomial.hpp"
#include "runtime/underflow.hpp"
#include "simd/dispatch.hpp"

namespace phasetype {

TruncatedQueue::TruncatedQueue(const Generator& service, double rate, double level)
    : rate_(rate + std::ranges::max(service.rates)),
      arrival_(rate / rate_),
      levels_(static_cast<std::size_t>(std::ceil(level / kMaxLanes)) * kMaxLanes),
      into_(service.jumps.transposed(service.phases())),
      alpha_(service.alpha),
      state_(service.phases() + 1, static_cast<int>(levels_) + 2 * kMaxLanes),
      next_(state_) {
  const double fastest = std::ranges::max(service.rates);
  for (auto& jump : into_.entries) jump.value /= rate_;
  for (int i = 0; i < service.phases(); ++i) {
    stays_.push_back((fastest - service.rates[i]) / rate_);
    exits_.push_back(service.exits[i] / rate_);
    state_[i][kMaxLanes] = alpha_[i];
  }
}

double TruncatedQueue::work(const Generator& service, double rate, double level, double time) {
  const double steps = (rate + std::ranges::max(service.rates)) * time + 100;
  return steps * ((level + kMaxLanes) *
                      static_cast<double>(2 * service.phases() + service.jumps.entries.size()) +
                  1000);
}

double TruncatedQueue::after(Quantity quantity, std::size_t steps) {
  const int p = state_.rows() - 1;
  while (history_.size() <= steps) {
    double* served = next_[p] + kMaxLanes;
    const double mass = kernels().levels({p, levels_, static_cast<std::size_t>(state_.stride()),
                                          into_.starts.data(), into_.entries.data(), stays_.data(),
                                          exits_.data(), alpha_.data(), arrival_,
                                          state_[0] + kMaxLanes, next_[0] + kMaxLanes, served});
    history_.push_back({served[0] * rate_, mass, absorbed_});
    absorbed_ += served[0];
    std::swap(state_, next_);
    pacer_.advance(static_cast<double>(levels_ * (p + into_.entries.size())));
  }
  return history_[steps][static_cast<int>(quantity)];
}

double TruncatedQueue::read(Quantity quantity, double time) {
  const UnderflowMode mode(Underflow::to_zero);
  const double mean = rate_ * time;
  const auto start = static_cast<std::size_t>(mean);
  const double at_start = std::exp(log_poisson(static_cast<double>(start), mean));
  const double largest = quantity == Quantity::density ? rate_ : 1;
  double sum = 0, weight = at_start;
  const auto counts = [&] { return weight * largest > 1e-17 * sum && weight > 1e-300; };
  for (std::size_t k = start; counts(); weight *= mean / static_cast<double>(++k))
    sum += weight * after(quantity, k);
  weight = at_start;
  for (std::size_t k = start; k > 0 && counts(); --k) {
    weight *= static_cast<double>(k) / mean;
    sum += weight * after(quantity, k - 1);
  }
  pacer_.advance(100 * std::sqrt(mean));
  return sum;
}

}  // namespace phasetype
