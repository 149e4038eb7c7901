#include "distributions/moments.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <queue>

#include "runtime/interrupt.hpp"
#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

constexpr std::size_t kMaxFill = 50'000'000;

double square(double x) { return x * x; }

}  // namespace

Moments::Moments(const Generator& generator) : generator_(generator) {
  const int p = generator.phases();
  std::vector<double> row(p), exits = generator.exits;
  std::vector<int> owner(p, -1);
  std::priority_queue<int, std::vector<int>, std::greater<>> columns;
  Pacer pacer;
  for (int i = 0; i < p; ++i) {
    const auto add = [&](int j, double rate) {
      if (owner[j] != i) {
        owner[j] = i;
        row[j] = 0;
        columns.push(j);
      }
      row[j] += rate;
    };
    for (const auto& jump : generator.jumps[i]) add(jump.column, jump.value);
    double outflow = 0;
    while (!columns.empty()) {
      const int k = columns.top();
      columns.pop();
      if (k < i) {  // reroute the flow into phase k to where k sends it
        const double share = row[k] / pivots_[k];
        lower_.entries.push_back({k, share});
        exits[i] += share * exits[k];
        for (const auto& jump : upper_[k]) add(jump.column, share * jump.value);
        pacer.advance(static_cast<double>(upper_[k].size()) + 10);
      } else if (k > i) {
        upper_.entries.push_back({k, row[k]});
        outflow += row[k];
      }
    }
    lower_.end_row();
    upper_.end_row();
    pivots_.push_back(exits[i] + outflow);
    if (lower_.entries.size() + upper_.entries.size() > kMaxFill + generator.jumps.entries.size()) {
      refuse("the moments and quantiles of this ", p, "-phase generator need a factorisation of ",
             "over ", kMaxFill, " entries, which is the limit. Use a model with fewer cycles.");
    }
  }
}

void Moments::solve(std::vector<double>& x) const {
  const int p = generator_.phases();
  for (int i = 0; i < p; ++i) {
    for (const auto& entry : lower_[i]) x[i] += entry.value * x[entry.column];
  }
  for (int i = p - 1; i >= 0; --i) {
    x[i] /= pivots_[i];
    for (const auto& entry : upper_[i]) x[i] += entry.value / pivots_[i] * x[entry.column];
  }
}

double Moments::expectation(const std::vector<double>& by_phase) const {
  double sum = 0;
  for (int i = 0; i < generator_.phases(); ++i) {
    if (generator_.alpha[i] > 0) sum += generator_.alpha[i] * by_phase[i];
  }
  return sum;
}

double Moments::raw(int order) const {
  if (order == 0) return 1;
  if (generator_.phases() == 0) return 0;
  std::vector<double> x(generator_.phases(), 1.0);
  Wide scale = 1;  // a moment within range may follow lower ones that are not
  Pacer pacer;
  for (int k = 1; k <= order; ++k) {
    solve(x);
    const double largest = *std::max_element(x.begin(), x.end());
    if (!std::isfinite(largest)) return HUGE_VAL;
    for (double& value : x) value /= largest;
    scale *= Wide(largest) * k;
    pacer.advance(static_cast<double>(x.size() + lower_.entries.size() + upper_.entries.size()));
  }
  return static_cast<double>(scale * expectation(x));
}

std::pair<double, double> Moments::variance() const {
  // The law of total variance over each jump, since E[X^2] - E[X]^2 cancels for sharp models.
  const Generator& g = generator_;
  if (g.phases() == 0) return {0, 1};
  std::vector<double> mean(g.phases(), 1.0), spread(g.phases());
  solve(mean);
  const double longest = *std::max_element(mean.begin(), mean.end());
  if (!std::isfinite(longest)) return {HUGE_VAL, 1};
  const double unit = std::ldexp(1.0, std::ilogb(longest));
  for (double& value : mean) value /= unit;
  for (int i = 0; i < g.phases(); ++i) {
    double after = 0;  // mean time left on leaving phase i
    for (const auto& jump : g.jumps[i]) after += jump.value / g.rates[i] * mean[jump.column];
    spread[i] = 1 / (g.rates[i] * unit) / unit + g.exits[i] * square(after);
    for (const auto& jump : g.jumps[i]) spread[i] += jump.value * square(mean[jump.column] - after);
  }
  solve(spread);
  const double overall = expectation(mean);
  for (int i = 0; i < g.phases(); ++i) spread[i] += square(mean[i] - overall);
  return {expectation(spread) + g.mass_at_zero * square(overall), unit};
}

}  // namespace phasetype
