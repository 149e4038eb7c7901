// The likelihood of a mixture of Erlang distributions, and the Gibbs step that allocates the values
// to its components. For distinct times t_j that occur n_j times,
//
//   log L = sum_j n_j log(sum_i w_i f_i(t_j)),
//
// and the n_j copies are shared out by a multinomial draw with the odds w_i f_i(t_j). The loops are
// in simd/gibbs_allocation.hpp.
//
// Shapes: each component has one row, with an entry for each distinct time and then one for each
// censored interval.

#include "bayes/likelihood_and_allocation.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>
#include <utility>

#include "simd/dispatch.hpp"

namespace phasetype::bayes {
namespace {

DensityRow density_of(const Component& c, const double* levels, double* row) {
  const double power = std::numbers::log2e * c.shape;
  const double offset = std::numbers::log2e * log_peak(c.shape) + power * (1 - c.log_mean);
  return {offset, power, power / c.mean, levels, row};
}

}  // namespace

MixtureLikelihood::MixtureLikelihood(std::shared_ptr<const ServiceData> values, Stream& stream)
    : kernels_(&kernels()),
      values_(std::move(values)),
      times_(values_->view()),
      log_scale_(-values_->log_sum) {
  for (auto& words : streams_.words) std::ranges::generate(words, [&] { return stream.bits(); });
  for (MixtureTable& table : tables_) table.totals.resize(times_.size);
}

double* MixtureLikelihood::new_row(const Component& component) {
  if (used_ == storage_.size()) storage_.emplace_back(times_.size + values_->intervals.size());
  double* row = storage_[used_++].data();
  kernels_->fill_row(times_,
                     density_of(component, levels_.empty() ? nullptr : levels_.data(), row));
  double* next = row + times_.size;
  const double peak = values_->intervals.empty() ? 0 : log_peak(component.shape);
  for (const CensoredGroup& interval : values_->intervals)
    *next++ = probability_of(interval, component, peak);
  return row;
}

Weighing MixtureLikelihood::fill(const ErlangMixture& mixture) {
  MixtureTable& table = present();
  used_ = 0;
  table.size = size_of(mixture);
  for (int i = 0; i < size_of(mixture); ++i) {
    table.weights[i] = mixture[i].weight;
    table.rows[i] = new_row(mixture[i]);
  }
  return kernels_->weigh(times_, table.view());
}

void MixtureLikelihood::level_to(const ErlangMixture& mixture) {
  levels_.assign(times_.size, -HUGE_VAL);
  for (const Component& component : mixture) {
    const DensityRow density = density_of(component, nullptr, nullptr);
    for (std::size_t j = 0; j < levels_.size(); ++j) {
      const double level =
          density.offset + density.power * values_->log_times[j] - density.rate * values_->times[j];
      levels_[j] = std::max(levels_[j], level);
    }
  }
  const double levels =
      std::inner_product(levels_.begin(), levels_.end(), values_->counts.begin(), 0.0);
  log_scale_ = std::numbers::ln2 * levels - values_->log_sum;
}

void MixtureLikelihood::set(const ErlangMixture& mixture) {
  // Levels far from zero cost digits, so they last no longer than they are needed.
  levels_.clear();
  log_scale_ = -values_->log_sum;
  Weighing found = fill(mixture);
  if (found.raised) {
    level_to(mixture);
    found = fill(mixture);
  }
  log_ = log_scale_ + found.log_sum + intervals_in(present(), mixture).loglik();
}

bool MixtureLikelihood::improves(const ErlangMixture& from, const ErlangMixture& trial,
                                 double gain) {
  const MixtureTable& known = present();
  MixtureTable& table = tables_[1 - present_];
  int at = 0, size = 0;
  for (const int last = size_of(from) - 1; const Component& component : trial) {
    while (at < last && from[at].mean < component.mean) ++at;
    const bool same = from[at].mean == component.mean && from[at].shape == component.shape;
    table.weights[size] = component.weight;
    table.rows[size++] = same ? known.rows[at] : new_row(component);
  }
  table.size = size;
  const Weighing found = kernels_->weigh(times_, table.view());
  const double needed = log_ + gain;
  const double reached = log_scale_ + found.log_sum + intervals_in(table, trial).loglik();
  if (!found.lowered && !(reached > needed)) return false;
  if (found.raised || found.lowered) {
    set(trial);
    if (log_ > needed) return true;
    set(from);
    return false;
  }
  present_ = 1 - present_;
  log_ = reached;
  return true;
}

void MixtureLikelihood::allocate(Stream& stream, std::vector<Members>& members) {
  members.resize(present().size);
  if (members.size() == 1) {
    members[0] = {values_->count, values_->sum, values_->log_sum};
    return;
  }
  kernels_->allocate(times_, present().view(), values_->first_small, streams_, members.data());
  allocate_large(stream, members);
}

void MixtureLikelihood::allocate(const ErlangMixture& mixture, Stream& stream,
                                 std::vector<CensoredMembers>& members) {
  intervals_in(present(), mixture).allocate(stream, members);
}

/// A multinomial draw, as binomial ones from the last component down.
void MixtureLikelihood::allocate_large(Stream& stream, std::vector<Members>& members) {
  const ServiceData& values = *values_;
  const MixtureTable& table = present();
  std::array<double, kMaxBranches> sums;
  for (std::size_t j = 0; j < values.first_small; ++j) {
    double odds = 0, left = values.counts[j];
    for (std::size_t i = 0; i < members.size(); ++i) {
      sums[i] = odds += table.weights[i] * table.rows[i][j];
    }
    for (std::size_t i = members.size() - 1; left > 0; --i) {
      const double earlier = i == 0 ? 0 : stream.binomial(left, sums[i - 1] / sums[i]);
      members[i].count += left - earlier;
      members[i].sum += (left - earlier) * values.times[j];
      members[i].log_sum += (left - earlier) * values.log_times[j];
      left = earlier;
    }
  }
}

}  // namespace phasetype::bayes
