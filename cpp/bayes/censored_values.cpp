// Censored values in the sampler. A value that is known to lie in (a, b] has the likelihood
//
//   sum_i w_i P_i(a < X <= b),
//
// and is allocated to component i with the odds of term i. Its exact time is never drawn. A
// component that holds such values has no conjugate update, and takes one Metropolis step on its
// mean or its shape instead.
//
// Shapes: each component has a row with one probability for each distinct interval.

#include "bayes/censored_values.hpp"

#include "bayes/incomplete_gamma.hpp"
#include "distributions/poisson_binomial.hpp"

namespace phasetype::bayes {
namespace {

/// Smaller probabilities are computed again as logarithms.
constexpr double kLeastProbability = 1e-250;

using RunningOdds = std::array<double, kMaxBranches>;

/// Fills the running sums of the components' odds for one interval, and returns the logarithm of
/// the factor that they leave out.
double running_odds(const IntervalTable& table, std::size_t j, RunningOdds& sums) {
  const int size = size_of(table.mixture);
  double sum = 0, top = -HUGE_VAL;
  for (int i = 0; i < size; ++i) {
    sums[i] = sum += table.mixture[i].weight * table.rows[i][table.offset + j];
  }
  if (sum > kLeastProbability) return 0;
  for (int i = 0; i < size; ++i) {
    const Component& component = table.mixture[i];
    sums[i] = std::log(component.weight) + log_probability_of(table.intervals[j], component);
    top = std::max(top, sums[i]);
  }
  sum = 0;
  for (int i = 0; i < size; ++i) sums[i] = sum += std::exp(sums[i] - top);
  return top;
}

double loglik_of_exact(const Component& component, const BranchSums& exact) {
  const double deviance =
      exact.sum / component.mean - exact.count + exact.count * component.log_mean - exact.log_sum;
  return exact.count * log_peak(component.shape) - component.shape * deviance;
}

}  // namespace

double probability_of(const CensoredGroup& interval, const Component& component, double log_peak) {
  const double shape = component.shape, x = interval.lower / component.mean;
  const double log_x = interval.log_lower - component.log_mean;
  if (interval.upper == HUGE_VAL && x < 1 && shape * (x - 1 - log_x) > 38) return 1;  // Chernoff
  const Tails from = gamma_tails(shape, log_peak, x, log_x);
  if (interval.upper == HUGE_VAL) return from.above;
  const Tails to = gamma_tails(shape, log_peak, interval.upper / component.mean,
                               interval.log_upper - component.log_mean);
  return std::max(x < 1 ? to.below - from.below : from.above - to.above, 0.0);
}

double log_probability_of(const CensoredGroup& interval, const Component& component) {
  const double plain = probability_of(interval, component, log_peak(component.shape));
  if (plain > kLeastProbability) return std::log(plain);
  const bool beyond = interval.lower > component.mean;
  const auto log_tail = [&](double time) {
    if (time == 0 || time == HUGE_VAL) return -HUGE_VAL;
    const LogTails tails =
        log_poisson_tails(component.shape, component.shape * (time / component.mean));
    return beyond ? tails.fewer : tails.more;
  };
  const double near = log_tail(beyond ? interval.lower : interval.upper);
  const double far = log_tail(beyond ? interval.upper : interval.lower);
  return near + std::log(std::max(-std::expm1(far - near), 1e-16));
}

double IntervalTable::loglik() const {
  RunningOdds sums;
  double sum = 0;
  for (std::size_t j = 0; j < intervals.size(); ++j) {
    const double level = running_odds(*this, j, sums);
    sum += intervals[j].count * (level + std::log(sums[mixture.size() - 1]));
  }
  return sum;
}

void IntervalTable::allocate(Stream& stream, std::vector<CensoredMembers>& members) const {
  members.resize(mixture.size());
  for (CensoredMembers& own : members) own.copies.clear(), own.count = own.bounded = own.loglik = 0;
  RunningOdds sums;
  for (std::size_t j = 0; j < intervals.size(); ++j) {
    const CensoredGroup& interval = intervals[j];
    running_odds(*this, j, sums);
    double left = interval.count;
    for (std::size_t i = mixture.size() - 1; left > 0; --i) {
      const double share = i == 0 ? 0 : sums[i - 1] / sums[i];
      const double earlier = share == 0 || share == 1 ? left * share
                             : left == 1              ? stream.uniform() < share
                                                      : stream.binomial(left, share);
      if (const double count = left - earlier; count > 0) {
        const double plain = rows[i][offset + j];
        CensoredMembers& own = members[i];
        own.copies.push_back({&interval, count});
        own.count += count, own.bounded += interval.upper < HUGE_VAL ? count : 0;
        own.loglik +=
            count * (plain > kLeastProbability ? std::log(plain)
                                               : log_probability_of(interval, mixture[i]));
      }
      left = earlier;
    }
  }
}

/// An interval may tell as much as an exact value, or nearly nothing, so the steps have many sizes.
bool step_censored(Component& component, const BranchSums& exact, const CensoredMembers& censored,
                   const Prior& prior, Stream& stream) {
  const double told = exact.count + censored.bounded, pick = stream.uniform();
  const double stretch = std::exp(2.5 * stream.uniform()), u = 2 * stream.uniform() - 1;
  Component next = component;
  double log_ratio = 0;
  if (pick < 0.55) {
    const double step = u * stretch / std::sqrt(prior.alpha() + told * component.shape);
    next = Component::of(component.weight, component.mean * std::exp(step), component.shape);
    log_ratio = step + prior.log_component(next) - prior.log_component(component);
  } else if (pick < 0.9 || told > 10) {
    const auto reach = [&](double shape) {
      return 1 + std::floor(shape * std::min(stretch / std::sqrt(told / 2 + 1), 2.0));
    };
    const double step = 1 + std::floor(std::abs(u) * reach(component.shape));
    next.shape += std::copysign(step, u);
    if (next.shape < 1 || step > reach(next.shape)) return false;
    log_ratio = std::log(reach(component.shape) / reach(next.shape)) + prior.log_component(next) -
                prior.log_component(component);
  } else {
    next = prior.draw_component(component.weight, stream);
  }
  log_ratio += loglik_of_exact(next, exact) - loglik_of_exact(component, exact) - censored.loglik;
  // Each interval can only lower the ratio, so a hopeless step ends early.
  const double needed = -stream.exponential();
  for (const auto& [interval, count] : censored.copies) {
    if (!(log_ratio > needed)) return false;
    log_ratio += count * log_probability_of(*interval, next);
  }
  if (!(log_ratio > needed && std::isfinite(log_ratio))) return false;
  component = next;
  return true;
}

}  // namespace phasetype::bayes
