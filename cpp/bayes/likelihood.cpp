#include "bayes/likelihood.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>
#include <utility>

#include "simd/dispatch.hpp"

namespace phasetype::bayes {
namespace {

DensityRow density_of(const Component& c, double* row) {
  const double power = std::numbers::log2e * c.shape;
  const double offset = std::numbers::log2e * log_peak(c.shape) + power * (1 - c.log_mean);
  return {offset, power, power / c.mean, row};
}

}  // namespace

Likelihood::Likelihood(std::shared_ptr<const Values> values)
    : values_(std::move(values)), levels_(values_->times.size()), log_scale_(-values_->log_sum) {}

AllocationPass Likelihood::pass(const Table& table) const {
  return {values_->times.data(), values_->log_times.data(),           values_->counts.data(),
          levels_.size(),        static_cast<int>(table.rows.size()), table.weights.data(),
          table.rows.data()};
}

double* Likelihood::next_row() {
  if (used_ == storage_.size()) storage_.emplace_back(levels_.size());
  return storage_[used_++].data();
}

Weighing Likelihood::fill(const Mixture& mixture) {
  used_ = 0;
  present_.weights.resize(mixture.size());
  present_.rows.resize(mixture.size());
  const Kernels& run = kernels();
  const AllocationPass all = pass(present_);
  for (std::size_t i = 0; i < mixture.size(); ++i) {
    present_.weights[i] = mixture[i].weight;
    present_.rows[i] = next_row();
    run.fill_row(all, levels_.data(), density_of(mixture[i], present_.rows[i]));
  }
  return run.weigh(all);
}

void Likelihood::level_to(const Mixture& mixture) {
  std::ranges::fill(levels_, -HUGE_VAL);
  for (const Component& component : mixture) {
    const DensityRow density = density_of(component, nullptr);
    for (std::size_t j = 0; j < levels_.size(); ++j) {
      const double level =
          density.offset + density.power * values_->log_times[j] - density.rate * values_->times[j];
      levels_[j] = std::max(levels_[j], level);
    }
  }
  const double levels =
      std::inner_product(levels_.begin(), levels_.end(), values_->counts.begin(), 0.0);
  log_scale_ = std::numbers::ln2 * levels - values_->log_sum;
  levelled_ = true;
}

void Likelihood::set(const Mixture& mixture) {
  // Levels far from zero cost digits, so they last no longer than they are needed.
  if (std::exchange(levelled_, false)) {
    std::ranges::fill(levels_, 0);
    log_scale_ = -values_->log_sum;
  }
  Weighing found = fill(mixture);
  if (found.raised) {
    level_to(mixture);
    found = fill(mixture);
  }
  log_ = log_scale_ + found.log_sum;
}

bool Likelihood::improves(const Mixture& present, const Mixture& trial, double gain) {
  const Kernels& run = kernels();
  trial_.weights.clear();
  trial_.rows.clear();
  std::size_t at = 0;
  for (const Component& component : trial) {
    while (at + 1 < present.size() && present[at].mean < component.mean) ++at;
    const bool known = present[at].mean == component.mean && present[at].shape == component.shape;
    double* row = known ? present_.rows[at] : next_row();
    if (!known) run.fill_row(pass(trial_), levels_.data(), density_of(component, row));
    trial_.weights.push_back(component.weight);
    trial_.rows.push_back(row);
  }
  const Weighing found = run.weigh(pass(trial_));
  const double needed = log_ + gain;
  if (!found.lowered && !(log_scale_ + found.log_sum > needed)) return false;
  if (found.raised || found.lowered) {
    set(trial);
    if (log_ > needed) return true;
    set(present);
    return false;
  }
  std::swap(present_, trial_);
  log_ = log_scale_ + found.log_sum;
  return true;
}

void Likelihood::allocate(Stream& stream, std::vector<Members>& members) {
  members.resize(present_.rows.size());
  sums_.assign(3 * members.size() * kMaxLanes, 0);
  kernels().allocate(pass(present_), values_->first_small, stream.bits(), sums_.data());
  const auto sum = [&](std::size_t row) {
    const double* lanes = sums_.data() + row * kMaxLanes;
    return std::reduce(lanes, lanes + kMaxLanes);
  };
  for (std::size_t i = 0; i < members.size(); ++i) {
    members[i] = {sum(3 * i), sum(3 * i + 1), sum(3 * i + 2)};
  }
  allocate_large(stream, members);
}

/// A multinomial draw, as binomial ones from the last component down.
void Likelihood::allocate_large(Stream& stream, std::vector<Members>& members) {
  const Values& values = *values_;
  for (std::size_t j = 0; j < values.first_small; ++j) {
    double odds = 0, left = values.counts[j];
    for (std::size_t i = 0; i < members.size(); ++i) {
      sums_[i] = odds += present_.weights[i] * present_.rows[i][j];
    }
    for (std::size_t i = members.size() - 1; left > 0; --i) {
      const double earlier = i == 0 ? 0 : stream.binomial(left, sums_[i - 1] / sums_[i]);
      members[i].count += left - earlier;
      members[i].sum += (left - earlier) * values.times[j];
      members[i].log_sum += (left - earlier) * values.log_times[j];
      left = earlier;
    }
  }
}

}  // namespace phasetype::bayes
